"""The result, its metrics and the rule check.

`check/` states every rule a second time, on the `Occupancy` of a timetable, and imports nothing from `problem/`.
"""
