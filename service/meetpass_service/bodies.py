"""Receives the bodies of requests, within limits on each and on all together."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import Request

from meetpass_service.intake import Body
from meetpass_service.problems import Problem

_SILENCE_S = 60
_LEAST_ROOM = 256 * 2**20


class Receiver:
    def __init__(self, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        self._room = max(_LEAST_ROOM, 8 * max_bytes)

    @asynccontextmanager
    async def body(self, request: Request, max_bytes: int | None = None) -> AsyncIterator[Body]:
        """The whole body. It counts against the room for all bodies until the context is left."""
        max_bytes = min(self._max_bytes, max_bytes or self._max_bytes)
        _refuse_by_headers(request, max_bytes)
        size = 0
        try:
            chunks = []
            async for chunk in _patiently(request):
                size += len(chunk)
                self._room -= len(chunk)
                if size > max_bytes:
                    raise _too_large(max_bytes)
                if self._room < 0:
                    raise Problem(503, "The service is busy with other uploads. Try again shortly.")
                chunks.append(chunk)
            body = Body(b"".join(chunks), request.headers.get("content-type"))
            chunks.clear()
            yield body
        finally:
            self._room += size


def _refuse_by_headers(request: Request, max_bytes: int) -> None:
    if float(request.headers.get("content-length", 0)) > max_bytes:  # int() refuses many digits
        raise _too_large(max_bytes)
    if request.headers.get("content-encoding", "identity").lower() != "identity":
        raise Problem(415, "Send the body uncompressed.")
    if request.headers.get("content-type", "").lower().startswith("multipart/"):
        raise Problem(415, "Send the document itself, not a form: with curl, use --data-binary @FILE.")


def _too_large(max_bytes: int) -> Problem:
    return Problem(413, f"The body is larger than the limit of {max_bytes:,} bytes.")


async def _patiently(request: Request) -> AsyncIterator[bytes]:
    stream = request.stream()
    try:
        while (chunk := await asyncio.wait_for(anext(stream, None), _SILENCE_S)) is not None:
            yield chunk
    except TimeoutError:
        raise Problem(408, f"No more of the body came for {_SILENCE_S} s.") from None
