"""The PuLP models and the solvers behind them. Begin with `build.py`.

The rules come from `problem/rules/`, as arcs and conflicts. This package writes them as rows.
"""
