"""Compiles the search's kernel when the package is built, with a compiler from PyPI if the system has none."""

import runpy
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_BUILDING = runpy.run_path(str(Path(__file__).parent / "meetpass/search/kernel/building.py"))


class KernelHook(BuildHookInterface):
    def dependencies(self) -> list[str]:
        return [] if _BUILDING["system_compiler"]() else ["ziglang==0.17.1"]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        library = _BUILDING["build"]()
        if version != "editable":
            platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
            build_data["artifacts"].append(f"/meetpass/search/kernel/{library.name}")
            build_data.update(pure_python=False, tag=f"py3-none-{platform}")
