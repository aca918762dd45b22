"""Conflict-free timetables and speed profiles for single-track railways.

The names in `__all__` are the public interface. Every submodule is private and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from meetpass.api import (
        capacity,
        check,
        load_scenario,
        replan,
        replan_scenario,
        running_times,
        simulate,
        solve,
        solve_displib,
        speed_profiles,
        utilisation,
    )
    from meetpass.client import Client, ServiceError
    from meetpass.displib.documents import DisplibResult
    from meetpass.errors import BackendError, InvalidInput, MeetpassError
    from meetpass.jobs.day import Day, Plan
    from meetpass.jobs.job import Job
    from meetpass.operating_day import OperatingDay
    from meetpass.periodic.answer import Capacity
    from meetpass.planning.progress import Progress
    from meetpass.robustness.answer import Simulation
    from meetpass.scenario.models import Scenario
    from meetpass.timetable.result import Check, Result
    from meetpass.timetable.running_times import RunningTimes
    from meetpass.timetable.utilisation import Utilisation

__all__ = [
    "BackendError",
    "Capacity",
    "Check",
    "Client",
    "Day",
    "DisplibResult",
    "InvalidInput",
    "Job",
    "MeetpassError",
    "OperatingDay",
    "Plan",
    "Progress",
    "Result",
    "RunningTimes",
    "Scenario",
    "ServiceError",
    "Simulation",
    "Utilisation",
    "capacity",
    "check",
    "load_scenario",
    "replan",
    "replan_scenario",
    "running_times",
    "simulate",
    "solve",
    "solve_displib",
    "speed_profiles",
    "utilisation",
]

_HOMES = {
    "BackendError": "errors",
    "Capacity": "periodic.answer",
    "Check": "timetable.result",
    "Client": "client",
    "Day": "jobs.day",
    "DisplibResult": "displib.documents",
    "InvalidInput": "errors",
    "Job": "jobs.job",
    "MeetpassError": "errors",
    "OperatingDay": "operating_day",
    "Plan": "jobs.day",
    "Progress": "planning.progress",
    "Result": "timetable.result",
    "RunningTimes": "timetable.running_times",
    "Scenario": "scenario.models",
    "ServiceError": "client",
    "Simulation": "robustness.answer",
    "Utilisation": "timetable.utilisation",
}


def __getattr__(name: str) -> object:
    """Import a public name on first use, so that importing the package costs nothing."""
    if name not in __all__:
        raise AttributeError(f"module 'meetpass' has no attribute {name!r}")
    return getattr(import_module(f"meetpass.{_HOMES.get(name, 'api')}"), name)
