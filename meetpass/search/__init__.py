"""Minimises one goal of a problem. Begin with `minimise.py`.

The search knows nothing of documents, results, explanations or re-planning: those pose problems and call it.
"""
