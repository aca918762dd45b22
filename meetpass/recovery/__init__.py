"""Giving up service: which trains may be left out or cut short, and the scenario that is left when they are.

`offers.py` lists the choices, and `rules/giving_up.py` states them for the solver, which starts from
`first_guess.py`. `parts.py` reads a recovery as the parts of trains that still run, and `remainder.py` writes those as
an ordinary scenario. So the check, the instructions and the exports need to know nothing more.
"""
