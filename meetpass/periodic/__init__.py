"""How often a line can take one train of each service, for ever. Begin with `study.py`.

`pattern.py` folds the rules of an ordinary problem into one period. `branching.py` finds the least period by a
branch and bound of its own, with no solver and no call to `search.minimise`.
"""
