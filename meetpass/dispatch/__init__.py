"""Re-planning: a scenario, its timetable and a disruption make a new scenario, which is solved like any.

`runs.py` gathers what is known of each train, and `past.py` settles what has happened, with `inference.py` for missing
reports and `blockages.py` for failed trains. `deadlocks.py` takes out what would leave no timetable, and `document.py`
writes the scenario. `begun.py` adds what trains have done of a plan's own recovery, and `costs.py` prices what may be
given up. For a whole day, `bodies.py` reads each body, `day.py` judges it, and `ledger.py` adds it up.
"""

from meetpass.dispatch.revising import revise, revise_once

__all__ = ["revise", "revise_once"]
