"""Which addresses a callback may go to."""

from collections.abc import Iterable

import httpx

from meetpass.errors import FieldError, InvalidInput

_MAX_LENGTH = 2_000
_DEFAULT_PORTS = {"http": 80, "https": 443}


def check_callback_url(url: str, allowed_hosts: Iterable[str]) -> None:
    """Raise `InvalidInput` unless the URL may be called. It is read by the parser that will call it."""
    if fault := _fault(url, allowed_hosts):
        raise InvalidInput([FieldError("/callback_url", fault)])


def _fault(url: str, allowed_hosts: Iterable[str]) -> str | None:
    if len(url) > _MAX_LENGTH:
        return f"is longer than {_MAX_LENGTH:,} characters"
    target = _parse(url) if url.isprintable() and not {" ", "\\"} & set(url) else None
    if target is None or target.scheme not in _DEFAULT_PORTS:
        return "must be an http:// or https:// URL"
    if target.userinfo:
        return "must not hold a user name or password"
    port = _DEFAULT_PORTS[target.scheme] if target.port is None else target.port
    for entry in allowed_hosts:
        bare_ipv6 = entry.count(":") > 1 and not entry.startswith("[")
        allowed = _parse(f"any://[{entry}]" if bare_ipv6 else f"any://{entry}")
        if allowed and allowed.raw_host.lower() == target.raw_host.lower() and allowed.port in (None, port):
            return None
    return "names a host that is not in this service's MEETPASS_CALLBACK_HOSTS"


def _parse(url: str) -> httpx.URL | None:
    try:
        parsed = httpx.URL(url)
        return parsed if parsed.host and (parsed.port is None or 0 < parsed.port < 2**16) else None
    except (httpx.InvalidURL, ValueError):
        return None
