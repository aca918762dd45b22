"""Every rule of a scenario, stated for the solver: `compiling.py` turns a railway into a problem's data.

A rule gives windows, limits on steps, ties between trains, uses of resources, or conflicts. Whatever else the search
needs follows from that data: which trains are alike, how far apart two can matter, and where orders can change.

What has happened cannot be helped. So a rule gives nothing where the events that would have to wait are facts.
"""
