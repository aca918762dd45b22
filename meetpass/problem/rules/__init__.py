"""Every rule of a scenario, as one function each. The lists here are all that the rest of the solver knows of them.

A rule that always asks the same gives windows and arcs: see `timing.py`, and `TIES` there. A rule that leaves a
choice gives conflicts. It concerns one train, two trains, or the stays in a site.

What has happened cannot be helped. So a rule gives nothing where the events that would have to wait are facts.
"""

from meetpass.problem.rules import running, sections, sites

OF_ONE_TRAIN = (sections.closures,)
"""Each takes the graph, a train and bounds, and gives the conflicts that are open within those."""

OF_ONE_RUN = (running.stops, running.time_step, running.restrictions)
"""Each takes the graph, a train and its times, and gives what those break. There are too many to list ahead."""

IN_EVERY_MODEL = (running.stops, running.time_step)
"""Those of `OF_ONE_RUN` for which a MILP has rows from the start."""

OF_TWO_TRAINS = (
    sections.both_inside,
    sections.one_track,
    sections.rears,
    sites.meets,
    sites.train_length,
    sites.arrival_gaps,
)
"""Each takes a `Pair`, and gives its conflicts wherever in time the trains are.

Every pair also has a `sections.order` for each of its stretches. Those are many, and are made only when needed.
"""

OF_A_SITE = (sites.capacity, sites.platforms)
"""Each takes the railway, a site, stays in it and bounds, and gives the conflicts that are open within those."""
