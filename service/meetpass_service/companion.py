"""The worker that `meetpass serve` keeps beside the API."""

import logging
import subprocess
import sys
import threading
from typing import Self

_COMMAND = [sys.executable, "-P", "-m", "meetpass", "worker", "--until-stdin-closes"]
_STOP_S = 10
_log = logging.getLogger("meetpass.serve")


class Companion:
    """A worker process that is started again if it dies. It holds a pipe from us, so it never outlives us."""

    def __enter__(self) -> Self:
        self._stopping = threading.Event()
        self._start()
        self._keeper = threading.Thread(target=self._keep, name="companion", daemon=True)
        self._keeper.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._keeper.join()
        try:
            self._process.communicate(timeout=_STOP_S)  # which closes the pipe
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def _start(self) -> None:
        # In a session of its own, Ctrl-C does not reach it: we stop it, once.
        self._process = subprocess.Popen(_COMMAND, stdin=subprocess.PIPE, start_new_session=True)

    def _keep(self) -> None:
        while not self._stopping.wait(1):
            if self._process.poll() is not None:
                _log.error(
                    "the worker ended; starting another", extra={"exit_code": self._process.returncode}
                )
                self._process.communicate()
                self._start()
