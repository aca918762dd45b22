"""Print pip constraints that hold each of the product's dependencies at the floor in pyproject.toml."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = [items for name, items in project["optional-dependencies"].items() if name != "dev"]
for requirements in (project["dependencies"], *extras):
    for requirement in requirements:
        floor = re.match(r"([\w.-]+)(?:\[.*\])?>=([\w.]+)[^;]*(;.*)?", requirement)
        if floor is None:
            sys.exit(f"pyproject.toml gives no lowest version for {requirement}")
        print(f"{floor[1]}=={floor[2]}{floor[3] or ''}")
