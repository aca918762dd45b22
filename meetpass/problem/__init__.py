"""A scheduling problem as plain data, and what follows from that data. Nothing here knows of railways' documents.

Begin with `data.py`. `rules/` compiles a scenario to such data, and `displib/` a DISPLIB file.
"""
