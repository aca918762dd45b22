"""The keys that let a client in, and who each of them stands for."""

from typing import NamedTuple

from meetpass.scenario.output import Output

_LONGEST_NAME = 64


class KeyHolder(Output):
    """Who a request's key stands for."""

    team: str | None = None
    """Whose jobs and days it shares. `null` unless it is a team's key."""
    name: str | None = None
    """Recorded as the `author` of what it makes. `null` unless it is a team's key."""
    read_only: bool = False
    """Whether it may only `GET` and `HEAD`."""


class ApiKey(NamedTuple):
    secret: str
    holder: KeyHolder


def team_key(entry: str) -> ApiKey:
    """Read `TEAM:NAME:ACCESS:KEY`. Raises `ValueError`, whose message quotes nothing of the entry."""
    parts = [part.strip() for part in entry.split(":", 3)]
    if len(parts) < 4 or not all(parts):
        raise ValueError("must be TEAM:NAME:write:KEY or TEAM:NAME:read:KEY")
    team, name, access, secret = parts
    if access not in ("read", "write"):
        raise ValueError("must have read or write as its third part")
    if not all(text.isprintable() and len(text) <= _LONGEST_NAME for text in (team, name)):
        raise ValueError(f"must have a team and a name of up to {_LONGEST_NAME} printable characters")
    return ApiKey(secret, KeyHolder(team=team, name=name, read_only=access == "read"))
