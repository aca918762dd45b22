"""The worker's handle on a solver process."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections import deque
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO

import psutil

from meetpass.jobs.settings import Settings
from meetpass_workers.protocol import Message, read_messages, write_message

COMMAND = [sys.executable, "-P", "-m", "meetpass_workers.solver"]

_BACKGROUND_NICE = 10
"""A process this much nicer gets about a tenth of the time on a core that it shares."""
_MOST_NICE = 19
_SETTINGS = {f"MEETPASS_{name.upper()}" for name in Settings.model_fields}


class SolverProcess:
    """Starts the process. Threads serve its pipes, so that a stuck solver never blocks the caller."""

    def __init__(self) -> None:
        self.ready = threading.Event()
        """Set once it has warmed up, or died."""
        self._scratch = tempfile.mkdtemp(prefix="meetpass-solver-")
        environment = {name: value for name, value in os.environ.items() if name.upper() not in _SETTINGS}
        self._popen = subprocess.Popen(
            [*COMMAND, self._scratch],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=environment | {"TMPDIR": self._scratch},
            start_new_session=True,
        )
        self._incoming: SimpleQueue[Message] = SimpleQueue()
        self._outgoing: SimpleQueue[Message | None] = SimpleQueue()
        self._printed: deque[bytes] = deque(maxlen=30)
        self._closing = threading.Lock()
        self.alive = True
        self.in_background = False
        for serve, pipe in [
            (self._write, self._popen.stdin),
            (self._read, self._popen.stdout),
            (self._collect, self._popen.stderr),
        ]:
            threading.Thread(target=serve, args=(pipe,), daemon=True).start()

    @property
    def pid(self) -> int:
        return self._popen.pid

    def send(self, message: Message) -> None:
        self._outgoing.put(message)

    def receive(self, timeout_s: float) -> list[Message]:
        """All that has arrived, waiting for the first. The last of all is `died`, with a `message`."""
        try:
            messages = [self._incoming.get(timeout=timeout_s)]
        except Empty:
            return []
        return messages + [self._incoming.get() for _ in range(self._incoming.qsize())]

    def memory_mb(self) -> float:
        """The resident memory of the process and its children."""
        total = 0
        with suppress(psutil.Error):
            process = psutil.Process(self.pid)
            for member in [process, *process.children(recursive=True)]:
                total += member.memory_info().rss
        return total / 2**20

    def send_to_background(self) -> None:
        """Lower its priority and its children's. An unprivileged worker cannot raise it again."""
        with self._closing:
            if self.in_background or not self.alive:
                return
            self.in_background = True
            niceness = min(_MOST_NICE, os.getpriority(os.PRIO_PROCESS, 0) + _BACKGROUND_NICE)
            with suppress(OSError):
                os.setpriority(os.PRIO_PGRP, self.pid, niceness)
            # Outside a container Linux shares the processor between sessions first, and it has its own.
            with suppress(OSError):
                Path(f"/proc/{self.pid}/autogroup").write_text(str(_BACKGROUND_NICE))

    def printed(self) -> str:
        """The last lines that it printed."""
        return b"".join(self._printed.copy()).decode(errors="replace")

    def close(self) -> None:
        """Kill it and its children."""
        with self._closing:
            self.alive = False
            if self._popen.returncode is None:  # until it is waited for, its id cannot be another's
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(self.pid, signal.SIGKILL)
                self._popen.wait()
                self._outgoing.put(None)
                shutil.rmtree(self._scratch, ignore_errors=True)

    def _write(self, pipe: IO[bytes]) -> None:
        with suppress(BrokenPipeError), pipe:
            while (message := self._outgoing.get()) is not None:
                write_message(pipe, message)

    def _read(self, pipe: IO[bytes]) -> None:
        try:
            with pipe:
                for message in read_messages(pipe):
                    if message.kind == "ready":
                        self.ready.set()
                    else:
                        self._incoming.put(message)
        finally:
            self.close()
            self._incoming.put(Message("died", {"message": _epitaph(self._popen.returncode)}))
            self.ready.set()

    def _collect(self, pipe: IO[bytes]) -> None:
        with pipe:
            while line := pipe.readline(1000):
                self._printed.append(line)


def _epitaph(code: int) -> str:
    if code >= 0:
        return f"the solver process exited with status {code}"
    names = {number.value: number.name for number in signal.Signals}
    return f"the solver process was killed by {names.get(-code, f'signal {-code}')}"
