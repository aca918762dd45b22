"""The solvers that can be asked for. Both a scenario and the search name them, and neither imports the other."""

from typing import Literal

Backend = Literal["auto", "cbc", "gurobi", "highs"]
