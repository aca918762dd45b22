"""How a timetable stands up to everyday delays, and timetables that stand up to them well.

`simulation.py` answers the first, and `fitting.py` the second, for a level with `expected_delay`. Fitting solves
small models from `milp/` around a timetable, and proves nothing. Both take who waits for whom from
`advice/precedences.py`, by way of `dependencies.py`.
"""
