"""A whole solve, from a scenario to a result. Begin with `solve.py`."""
