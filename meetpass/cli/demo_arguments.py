"""The options of `meetpass demo`."""

import argparse


def add_command(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> argparse.ArgumentParser:
    parser = commands.add_parser(
        "demo",
        help="run a day with random delays, to watch on the dispatcher's page",
        description="Run a simulated day with random delays against the service, faster than life.",
        epilog="Without --url it starts a service of its own on a free port, which keeps nothing. Ctrl-C stops it.",
    )
    parser.add_argument(
        "scenario",
        metavar="SCENARIO",
        nargs="?",
        help="a JSON or YAML file; its primary_delays are used if it has any (an example day)",
    )
    parser.add_argument(
        "--url", type=_url, help="a running service to use, with the key in MEETPASS_API_KEY if it needs one"
    )
    parser.add_argument(
        "--speed", metavar="N", type=_speed, default=30, help="how many times as fast as life (30)"
    )
    parser.add_argument(
        "--seed", metavar="S", type=int, default=0, help="the same seed gives the same delays (0)"
    )
    parser.set_defaults(run=_demo)
    return parser


def _demo(args: argparse.Namespace) -> int:
    from meetpass.cli.demo import demo

    return demo(args)


def _speed(text: str) -> float:
    try:
        if 1 <= float(text) <= 100_000:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError("must be a number from 1 to 100000")


def _url(text: str) -> str:
    from httpx import URL, InvalidURL

    try:
        if URL(text).scheme in ("http", "https") and URL(text).host:
            return text
    except InvalidURL:
        pass
    raise argparse.ArgumentTypeError("must be an address such as http://127.0.0.1:8000")
