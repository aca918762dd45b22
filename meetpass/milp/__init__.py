"""The PuLP models and the solvers behind them. Begin with `build.py`.

The rules come as the arcs, choices and conflicts of a `Problem`. This package writes them as rows.
"""
