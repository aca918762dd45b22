"""`make run`: start the service and a worker, solve the example over HTTP, and keep serving."""

import argparse
import os
import signal
import sys
import threading
import time
from pathlib import Path

import meetpass
from meetpass.cli.report import amount, render_result
from meetpass.cli.terminal import note, say
from meetpass.jobs.settings import load_settings
from meetpass_service.server import serve

EXAMPLE = Path(__file__).parents[1] / "examples" / "urban-14.json"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=8000)
    port = parser.parse_args().port
    os.environ.setdefault("MEETPASS_LOG_LEVEL", "warning")
    os.environ.setdefault("MEETPASS_LOG_FORMAT", "text")
    os.environ["no_proxy"] = "127.0.0.1"
    threading.Thread(target=end_with_parent, args=(os.getppid(),), daemon=True).start()
    try:
        if not 0 <= port <= 65535:
            raise meetpass.MeetpassError(f"there is no port {port}")
        settings = load_settings()
        key = settings.writing_key

        def demonstrate(url: str) -> None:
            threading.Thread(target=solve_example, args=(url, key), daemon=True).start()

        say("Starting the API and a worker.")
        serve(settings, "127.0.0.1", port, with_worker=True, on_serving=demonstrate)
    except meetpass.MeetpassError as error:
        advice = f", as in `make run PORT={port % 65535 + 1}`" if str(error).endswith("another port") else ""
        note(f"meetpass: {error}{advice}")
        return 2
    say("\nStopped.")
    return 0


def solve_example(url: str, key: str | None) -> None:
    try:
        with meetpass.Client(url, key) as client:
            job = client.submit(EXAMPLE)
            say(f"Posted examples/{EXAMPLE.name} to {url}/v1/jobs: job {job.id}")
            job = client.wait(job, on_progress=show_progress)
            say(f"  {job.status}{f': {job.error}' if job.error else ''}\n")
            say(render_result(client.result(job), meetpass.load_scenario(EXAMPLE)))
            say(f"\nThis result:  {url}/v1/jobs/{job.id}/result")
    except meetpass.MeetpassError as error:
        note(f"meetpass: the example was not solved: {error}")
    say(f"Serving on {url} (the web page; the API is under /docs). Ctrl-C stops it.")


def show_progress(job: meetpass.Job) -> None:
    if (now := job.progress) is None:
        say(f"  {job.status}")
    else:
        figures = f"best {amount(now.value)}, bound {amount(now.bound)}"
        say(f"  {job.status}, {now.seconds:.1f} s: level {now.level + 1}, {figures}")


def end_with_parent(parent: int) -> None:
    """A killed `make` passes no signal on."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    sys.exit(main())
