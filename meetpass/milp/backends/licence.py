"""Whether a solve may use Gurobi, and what its result must say about the licence.

gurobipy comes with a trial licence that is not for production use, and takes it whenever it finds no other.
Gurobi does not say which licence it took, so the trial is known by its limit on a model's size.
"""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from meetpass.errors import BackendError

TRIAL_SIZE = 2000
"""The variables, and the rows, that the trial licence allows."""

_VARIABLE = "GRB_LICENSE_FILE"
_SHARED_FOLDER = Path({"darwin": "/Library", "win32": "C:\\"}.get(sys.platform, "/opt"))
_TRIAL = (
    f"Gurobi ran on a trial licence, which is for non-production use only and stops at {TRIAL_SIZE:,} "
    'variables or rows. Set up a full licence, or use the backend "highs" or "auto".'
)
_local = threading.local()
"""One silent environment for each thread, as they cannot be shared."""


class LicenceError(BackendError):
    """Gurobi's licence cannot be used, or is too small for the model."""

    def __init__(self, cause: str, *, too_small: bool) -> None:
        self.cause, self.too_small = cause.split(";")[0].strip(), too_small
        fault = (
            f"Gurobi's licence does not cover this model. The trial licence that comes with gurobipy stops at "
            f"{TRIAL_SIZE:,} variables or rows."
            if too_small
            else f"Gurobi's licence cannot be used ({self.cause})."
        )
        super().__init__(f'{fault} Install a full licence, or use the backend "highs" or "auto".')

    @property
    def warning(self) -> str:
        """For a result that HiGHS gave in Gurobi's place."""
        return _fallback("it is a trial licence" if self.too_small else self.cause)


class Permit(NamedTuple):
    granted: bool
    warnings: tuple[str, ...] = ()


def permit_for_auto() -> Permit:
    """Granted only under a full licence. One that was set up and cannot be used gives a warning."""
    named = bool(os.environ.get(_VARIABLE))
    if find_spec("gurobipy") is None:
        return Permit(False, (_fallback("gurobipy is not installed"),) if named else ())
    if not named and not _file_in_usual_place():
        return Permit(False)
    try:
        _require_full_licence()
    except LicenceError as error:
        return Permit(False, (error.warning,))
    return Permit(True)


def permit_by_name(rows: int) -> Permit:
    """For a user who asks for Gurobi. Raises `LicenceError` unless a model of this many rows can be solved."""
    try:
        _require_full_licence()
    except LicenceError as error:
        if rows > TRIAL_SIZE or not error.too_small:
            raise
        return Permit(True, (_TRIAL,))
    return Permit(True)


@contextmanager
def licensed_model() -> Iterator[Any]:
    """An empty Gurobi model. What Gurobi raises in the block becomes `LicenceError` or `BackendError`."""
    import gurobipy

    codes = gurobipy.GRB.Error
    unlicensed = (codes.NO_LICENSE, codes.NETWORK, codes.JOB_REJECTED, codes.CLOUD, codes.CSWORKER)
    try:
        if not hasattr(_local, "environment"):
            _local.environment = gurobipy.Env(params={"OutputFlag": 0})
        with gurobipy.Model(env=_local.environment) as model:
            yield model
    except gurobipy.GurobiError as error:
        too_small = error.errno == codes.SIZE_LIMIT_EXCEEDED
        if too_small or error.errno in unlicensed or not hasattr(_local, "environment"):
            raise LicenceError(str(error), too_small=too_small) from error
        raise BackendError(f"Gurobi failed: {error}") from error


def _require_full_licence() -> None:
    with licensed_model() as model:
        model.addVars(TRIAL_SIZE + 1)
        model.optimize()


def _file_in_usual_place() -> bool:
    """Where Gurobi looks, so that a solve with no licence need not load it."""
    in_home = os.path.exists(os.path.expanduser("~/gurobi.lic"))
    return in_home or any(os.path.exists(f / "gurobi.lic") for f in _SHARED_FOLDER.glob("gurobi*"))


def _fallback(cause: str) -> str:
    source = _VARIABLE if os.environ.get(_VARIABLE) else "gurobi.lic"
    return f"The Gurobi licence in {source} cannot be used ({cause}), so HiGHS took Gurobi's place."
