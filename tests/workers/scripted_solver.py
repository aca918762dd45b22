"""The real solver process around a `solve` that does what the scenario's `steps` say."""

import os
import signal
import subprocess
import sys
import time

from meetpass.errors import BackendError
from meetpass.planning.progress import Progress
from meetpass.timetable.result import Result
from meetpass_workers import solver


def scripted(scenario, *, profiles, start=None, on_progress=None, stop=None):
    held = []
    for step, argument in scenario.get("steps", []):
        match step:
            case "find":
                result = Result.model_validate(argument)
                value = result.objective[0].value
                on_progress(Progress(0, value, float("-inf"), None, 0.0, True, lambda result=result: result))
            case "return":
                return Result.model_validate(argument)
            case "wait for stop":
                stop.wait()
            case "sleep":
                time.sleep(argument)
            case "print":
                print(argument, flush=True)
            case "allocate":
                held.append(b"x" * argument * 2**20)
            case "start child":
                code = f"import time; held = b'x' * {argument} * 2**20; time.sleep(300)"
                held.append(subprocess.Popen([sys.executable, "-c", code]))
            case "die":
                os.kill(os.getpid(), signal.SIGKILL)
            case "refuse":
                raise BackendError(argument)
            case "crash":
                raise KeyError(argument)
    raise ValueError("the script has ended")


if __name__ == "__main__":
    solver.solve = scripted
    solver.import_module = lambda _: None
    solver.main()
