"""Runs the examples of a page of the manual."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

DEFAULT_URL = "http://127.0.0.1:8000"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def examples_of(page):
    """Commands: one for all the `sh` blocks, then one for each `python` block."""
    script = "".join(blocks(page, "sh"))
    shell = [("bash", "-euo", "pipefail", "-c", script)] if script else []
    return shell + [(sys.executable, "-c", code) for code in blocks(page, "python")]


def run_examples(commands, checkout, folder, url, **variables):
    """In a folder with a copy of a checkout's example files. `url()` starts a service for those that need one.

    Returns what they print.
    """
    shutil.copytree(checkout / "examples", folder / "examples", dirs_exist_ok=True)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    # The width of a report with no terminal. A pytest-xdist worker inherits COLUMNS=80, which wraps some lines.
    environment = os.environ | {"PATH": path, "no_proxy": "127.0.0.1", "COLUMNS": "120"} | variables
    printed = ""
    for *command, text in commands:
        if DEFAULT_URL in text:
            text = text.replace(DEFAULT_URL, url())
        done = subprocess.run([*command, text], cwd=folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, f"{text}\n{done.stdout[-2000:]}\n{done.stderr[-2000:]}"
        printed += done.stdout
    return printed
