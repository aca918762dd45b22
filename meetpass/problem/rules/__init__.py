"""Every rule of a scenario, as one function each. The lists here are all that the rest of the solver knows of them.

A rule that always asks the same gives windows and arcs, in `timing.py`. A rule that leaves a choice gives
conflicts: it concerns one train, two trains, or the stays in a site.
"""

from meetpass.problem.rules import sections, sites, timing

OF_ONE_TRAIN = (sections.closures,)
"""Each takes the graph, a train and bounds, and gives the conflicts that are open within those."""

OF_ONE_RUN = (timing.running,)
"""Each takes the graph, a train and its times, and gives what those break. There are too many to list ahead."""

OF_TWO_TRAINS = (sections.orders, sections.one_track, sites.meets, sites.train_length)
"""Each takes a `Pair`, and gives its conflicts wherever in time the trains are."""
