"""A railway as mathematics: events, the arcs between them, the choices that the rules leave, and the terms.

`problem.py` puts the parts together, and `rules/` states every rule.
"""
