"""Whether a solve may use Gurobi, and what its result must say about the licence.

gurobipy comes with a trial licence that is not for production use, and takes it whenever it finds no other.
Gurobi does not say which licence it took, so the trial is known by its limit on a model's size.
"""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property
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


class Licence:
    """One solve's use of Gurobi. It has a single environment, as each one may take a token from a licence server."""

    def __init__(self, *, keep: bool = False) -> None:
        """With `keep`, the environment lasts from its first use until `release`. Otherwise it lasts for one model."""
        self._keep = keep
        self._environment: Any = None
        self._turn = threading.RLock()  # an environment serves one thread at a time

    def permit_for_auto(self) -> Permit:
        """Granted only under a full licence. One that was set up and cannot be used gives a warning."""
        named = bool(os.environ.get(_VARIABLE))
        if find_spec("gurobipy") is None:
            return Permit(False, (_fallback("gurobipy is not installed"),) if named else ())
        if not named and not _file_in_usual_place():
            return Permit(False)
        return Permit(False, (self._shortfall.warning,)) if self._shortfall else Permit(True)

    def permit_by_name(self, rows: int) -> Permit:
        """For a user who asks for Gurobi. Raises `LicenceError` unless a model of this many rows can be solved."""
        if self._shortfall and (rows > TRIAL_SIZE or not self._shortfall.too_small):
            raise self._shortfall
        return Permit(True, (_TRIAL,) if self._shortfall else ())

    @contextmanager
    def model(self) -> Iterator[Any]:
        """An empty Gurobi model. What Gurobi raises in the block becomes `LicenceError` or `BackendError`."""
        import gurobipy

        codes = gurobipy.GRB.Error
        unlicensed = (codes.NO_LICENSE, codes.NETWORK, codes.JOB_REJECTED, codes.CLOUD, codes.CSWORKER)
        with self._turn:
            try:
                if self._environment is None:
                    self._environment = gurobipy.Env(params={"OutputFlag": 0})
                with gurobipy.Model(env=self._environment) as model:
                    yield model
            except gurobipy.GurobiError as error:
                too_small = error.errno == codes.SIZE_LIMIT_EXCEEDED
                if too_small or error.errno in unlicensed or self._environment is None:
                    raise LicenceError(str(error), too_small=too_small) from error
                raise BackendError(f"Gurobi failed: {error}") from error
            finally:
                if not self._keep:
                    self.release()

    def release(self) -> None:
        """Dispose of the environment, which gives its token back."""
        with self._turn:
            environment, self._environment, self._keep = self._environment, None, False
            if environment is not None:
                environment.dispose()

    @cached_property
    def _shortfall(self) -> LicenceError | None:
        """Why the licence is not a full one."""
        try:
            with self.model() as model:
                model.addVars(TRIAL_SIZE + 1)
                model.optimize()
        except LicenceError as error:
            return error
        return None


_of_this_solve = ContextVar[Licence | None]("licence", default=None)


def current_licence() -> Licence:
    """That of the `one_licence` block which this thread is in, or else a new one."""
    return _of_this_solve.get() or Licence()


@contextmanager
def one_licence() -> Iterator[None]:
    """Every `Solver` that this thread makes in the block shares one licence, which is released at the end."""
    if _of_this_solve.get(None) is not None:  # This solve is a step of a larger one.
        yield
        return
    licence = Licence(keep=True)
    outer = _of_this_solve.set(licence)
    try:
        yield
    finally:
        _of_this_solve.reset(outer)
        licence.release()


def _file_in_usual_place() -> bool:
    """Where Gurobi looks, so that a solve with no licence need not load it."""
    in_home = os.path.exists(os.path.expanduser("~/gurobi.lic"))
    return in_home or any(os.path.exists(f / "gurobi.lic") for f in _SHARED_FOLDER.glob("gurobi*"))


def _fallback(cause: str) -> str:
    source = _VARIABLE if os.environ.get(_VARIABLE) else "gurobi.lic"
    return f"The Gurobi licence in {source} cannot be used ({cause}), so HiGHS took Gurobi's place."
