"""The commands that run the service: `serve`, `worker` and `migrate`."""

import argparse
import os
import signal
import threading

from meetpass.process import configure_libraries, loading


def add_commands(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    serve = subparsers.add_parser(
        "serve",
        help="run the HTTP service, with a worker beside it",
        description="Migrate the database, then serve the API and the web page, with a worker beside them.",
    )
    serve.add_argument("--host", default="127.0.0.1", help="the address to listen on (127.0.0.1)")
    serve.add_argument("--port", type=_port, default=8000, help="the port to listen on (8000)")
    serve.add_argument("--no-worker", action="store_true", help="leave the solving to `meetpass worker`")
    serve.set_defaults(run=_serve)

    worker = subparsers.add_parser(
        "worker", help="run a worker that solves the service's jobs", description="Solve the service's jobs."
    )
    worker.add_argument("--concurrency", type=_count, metavar="N", help="how many jobs to solve at once")
    worker.add_argument(
        "--health-port", type=_port, metavar="PORT", help="answer /healthz and /readyz on this port"
    )
    worker.add_argument(
        "--health-host", default="127.0.0.1", metavar="HOST", help="the address for that (127.0.0.1)"
    )
    worker.add_argument("--until-stdin-closes", action="store_true", help=argparse.SUPPRESS)  # for `serve`
    worker.set_defaults(run=_worker)

    migrate = subparsers.add_parser(
        "migrate",
        help="create or upgrade the service's database",
        description="Bring the database's tables up to date.",
    )
    migrate.set_defaults(run=_migrate, short_lived=True)


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError("must be a whole number from 0 to 65535")
    return int(text)


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError("must be a whole number, 1 or more")
    return int(text)


def _serve(args: argparse.Namespace) -> int:
    configure_libraries()
    with loading():
        from meetpass.jobs.settings import load_settings
        from meetpass_service.server import serve

    serve(load_settings(), args.host, args.port, with_worker=not args.no_worker)
    return 0


def _worker(args: argparse.Namespace) -> int:
    if args.until_stdin_closes:
        threading.Thread(target=_stop_when_stdin_closes, daemon=True).start()
    configure_libraries()
    with loading():
        from meetpass_workers.main import run_worker

    health = None if args.health_port is None else (args.health_host, args.health_port)
    return run_worker(args.concurrency, health=health)


def _stop_when_stdin_closes() -> None:
    while os.read(0, 1024):
        pass
    os.kill(os.getpid(), signal.SIGTERM)


def _migrate(_: argparse.Namespace) -> int:
    from meetpass.jobs.settings import load_settings
    from meetpass_service.migrating import migrate

    migrate(load_settings())
    print("The database is up to date.")
    return 0
