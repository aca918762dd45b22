"""Compiles the kernel. The package's build runs this file by itself, so it imports nothing of meetpass."""

import hashlib
import os
import shlex
import subprocess
import sys
import uuid
from pathlib import Path

_FOLDER = Path(__file__).parent
_SOURCE = _FOLDER / "source"
# No fused multiply-add, so that a seed gives the same search on every processor.
_FLAGS = "-std=c++17 -O2 -ffp-contract=off -fno-exceptions -fno-rtti -fvisibility=hidden -fPIC -shared -s"


def library_path() -> Path:
    """Its name depends on the source, so that a stale library is never loaded."""
    text = b"".join(path.read_bytes() for path in sorted(_SOURCE.glob("*.?pp")))
    return _FOLDER / f"kernel-{hashlib.sha256(text).hexdigest()[:12]}{'.dll' if os.name == 'nt' else '.so'}"


def system_compiler() -> list[str] | None:
    """`CXX`, or else `c++`, if that runs."""
    command = shlex.split(os.environ.get("CXX") or "c++")
    try:
        subprocess.run([*command, "--version"], capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    return command


def build() -> Path:
    """With no compiler on the system it takes that of the `ziglang` package, which the build then installs."""
    if not (library := library_path()).exists():
        compiler = system_compiler() or [sys.executable, "-m", "ziglang", "c++", "-mcpu=baseline", "-w"]
        partial = library.with_name(f"partial-{uuid.uuid4().hex}{library.suffix}")
        subprocess.run(
            [*compiler, *_FLAGS.split(), str(_SOURCE / "library.cpp"), "-o", str(partial)], check=True
        )
        partial.replace(library)
        for stale in set(_FOLDER.glob("kernel-*")) - {library}:
            stale.unlink(missing_ok=True)
    return library
