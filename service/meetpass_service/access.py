"""Who may call `/v1`, whose jobs they see, and whether they may change anything."""

import hmac
import ipaddress
from contextlib import suppress
from functools import lru_cache

from starlette.datastructures import Headers

from meetpass.jobs.keys import KeyHolder
from meetpass.jobs.owners import owner_for
from meetpass.jobs.settings import Settings
from meetpass.jobs.store import ANONYMOUS, owner_of
from meetpass_service.problems import Problem


class Gate:
    """Keeps only the digests of the keys."""

    def __init__(self, settings: Settings) -> None:
        self._known = [(owner_of(key.secret), owner_for(key), key.holder) for key in settings.keys]
        self._any_host = settings.allow_anonymous

    def admit(self, method: str, headers: Headers) -> tuple[str, KeyHolder]:
        """The owner of the caller's jobs, and who the caller is. Raises a 401 or a 403."""
        if not self._known:
            self._refuse_strangers(headers)
            return ANONYMOUS, KeyHolder()
        scheme, _, key = headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            raise Problem(401, "This service needs a key. Send the header `Authorization: Bearer KEY`.")
        sent = owner_of(key.encode("latin-1").strip().decode(errors="surrogateescape"))
        found = [(owner, holder) for known, owner, holder in self._known if hmac.compare_digest(sent, known)]
        if not found:
            raise Problem(401, "The key is not known.")
        [(owner, holder)] = found
        if holder.read_only and method not in ("GET", "HEAD"):
            raise Problem(403, "This key is read-only: it may only GET.")
        return owner, holder

    def _refuse_strangers(self, headers: Headers) -> None:
        """With no keys, a page on another site could reach loopback through its visitor's browser."""
        host = headers.get("host", "localhost")
        name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
        if not self._any_host and not is_loopback(name):
            raise Problem(
                403,
                "With no keys, this service answers only to localhost. "
                "Set MEETPASS_API_KEYS, or MEETPASS_ALLOW_ANONYMOUS=true.",
            )
        origin = headers.get("origin")
        own_page = headers.get("sec-fetch-site") == "same-origin"
        if origin is not None and origin.partition("://")[2] != host and not own_page:
            raise Problem(403, "With no keys, this service takes no requests from the pages of other sites.")


@lru_cache(maxsize=16)
def is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return f".{host.lower().rstrip('.')}".endswith(".localhost")
