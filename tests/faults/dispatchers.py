"""Dispatchers who report to one day at once, and a judge of what came of it."""

import itertools
import threading

import meetpass
from tests.jobs.samples import crossing
from tests.servers import eventually


class Dispatchers:
    """Each report closes a section for a second of its own, so that the last plan must show every one."""

    def __init__(self, *urls):
        self.clients = [meetpass.Client(url) for url in urls]
        scenario = crossing()[0]
        self.day = self.clients[0].open_day(scenario=scenario, timetable=meetpass.solve(scenario))
        self.receipts = {}
        self.streamed = []
        self._follower = threading.Thread(target=self._follow, daemon=True)
        self._follower.start()

    def report(self, number):
        closure = {"id": str(number), "from": "A", "to": "B", "start": 3600 + number, "end": 3601 + number}
        client = self.clients[number % len(self.clients)]
        self.receipts[number] = client.report(self.day, {"now": number % 3000, "closures": [closure]})

    def audit(self, timeout_s=60):
        """How many things went wrong, by kind. It deletes the day."""
        client, last = self.clients[0], len(self.receipts)
        logged = {entry.revision: entry.events for entry in client.events(self.day)}
        plan = client.plan(self.day, last, timeout_s)
        [up] = [train for train in plan.timetable if train.id == "U"]
        covered = (plan.revision, plan.stale, up.calls[0].departure_s) == (
            last,
            False,
            3601 + max(self.receipts),
        )
        eventually(lambda: self.streamed[-1:] == [(plan.sequence, last)], timeout_s)
        client.delete_day(self.day)
        self._follower.join(timeout_s)
        steps = itertools.pairwise(self.streamed)
        for client in self.clients:
            client.close()
        return {
            "Events lost": sum(logged.get(r.revision) != r.events for r in self.receipts.values()),
            "Last plan wrong": int(not covered),
            "Plans out of order": sum(new[0] <= old[0] or new[1] < old[1] for old, new in steps),
        }

    def _follow(self):
        for plan in self.clients[-1].plans(self.day):
            self.streamed.append((plan.sequence, plan.revision))
