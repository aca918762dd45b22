"""Loads the compiled kernel, and declares the functions of `source/library.cpp`. Calls release Python's lock."""

import ctypes
import subprocess
import threading
from ctypes import POINTER, c_double, c_int, c_int64, c_uint64, c_void_p
from functools import cache
from typing import Any

from numpy.typing import NDArray

from meetpass.errors import MeetpassError
from meetpass.search.kernel import building

_BUILDING = threading.Lock()

Lasts = ctypes.CFUNCTYPE(c_int)


class ArrayView(ctypes.Structure):
    """Where an array begins and ends. The array must outlive its use."""

    _fields_ = (("first", c_void_p), ("last", c_void_p))

    @classmethod
    def of(cls, array: NDArray[Any]) -> "ArrayView":
        return cls(array.ctypes.data, array.ctypes.data + array.nbytes)


class KernelFigures(ctypes.Structure):
    _fields_ = tuple((name, c_double) for name in ("best_cost", "steps", "nodes"))


_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "open_search": (c_void_p, POINTER(ArrayView), c_int, c_uint64),
    "close_search": (None, c_void_p),
    "settle": (c_int, c_void_p, c_int, c_int64, c_void_p, POINTER(ArrayView), c_double, Lasts),
    "insert": (c_int, c_void_p, POINTER(ArrayView), c_int64, c_double, c_int, c_double, Lasts),
    "anneal": (None, c_void_p, c_double, c_int64, c_double, Lasts),
    "best_times": (POINTER(c_int64), c_void_p),
    "stuck_trains": (c_int, c_void_p, c_void_p),
    "read_figures": (None, c_void_p, POINTER(KernelFigures)),
}
"""The type of each function's result, and then those of its arguments."""
_INSTANT = "best_times", "read_figures"
"""These keep Python's lock, as getting it back from a busy thread takes milliseconds."""


@cache
def library() -> ctypes.CDLL:
    """Installing compiles it. Only a checkout whose C++ has changed since then compiles it here."""
    try:
        with _BUILDING:
            loaded = ctypes.CDLL(str(building.build()))
    except (OSError, subprocess.CalledProcessError) as error:
        raise MeetpassError(
            f"The compiled search cannot be loaded. Install meetpass again. ({error})"
        ) from error
    for name, (result, *arguments) in _SIGNATURES.items():
        function = getattr(loaded, name)
        function.restype, function.argtypes = result, arguments
        if name in _INSTANT:
            setattr(loaded, name, ctypes.PYFUNCTYPE(result, *arguments)((name, loaded)))
    return loaded
