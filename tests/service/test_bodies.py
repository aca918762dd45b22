import asyncio

import pytest
from fastapi import Request

from meetpass_service.bodies import Receiver
from meetpass_service.problems import Problem


def upload(size, ends=True):
    """A request that sends this many bytes, and then ends or falls silent."""
    messages = asyncio.Queue()
    messages.put_nowait({"type": "http.request", "body": bytes(size), "more_body": not ends})
    return Request({"type": "http", "headers": []}, messages.get)


def test_bodies_share_a_bounded_room_and_give_it_back(monkeypatch):
    monkeypatch.setattr("meetpass_service.bodies._LEAST_ROOM", 0)
    receiver = Receiver(max_bytes=10)

    async def hold(count):
        if count:
            async with receiver.body(upload(10)):
                await hold(count - 1)

    with pytest.raises(Problem, match="503"):
        asyncio.run(hold(9))
    asyncio.run(hold(8))


def test_a_body_that_stops_coming_is_given_up(monkeypatch):
    monkeypatch.setattr("meetpass_service.bodies._SILENCE_S", 0.05)

    async def receive():
        async with Receiver(max_bytes=10).body(upload(1, ends=False)):
            pass

    with pytest.raises(Problem, match="408"):
        asyncio.run(receive())
