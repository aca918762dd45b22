"""Re-planning: a scenario, its timetable and a disruption make a new scenario, which is solved like any.

`runs.py` gathers what is known of each train, `past.py` settles what has happened, and `document.py` writes the
scenario. `day.py` keeps the disruption of a whole day up to date.
"""

from meetpass.dispatch.revising import revise, revise_once

__all__ = ["revise", "revise_once"]
