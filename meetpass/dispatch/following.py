"""Which of a day's plans its trains have followed, once the clock may go back as well as on."""

from typing import Generic, NamedTuple, TypeVar

from meetpass.scenario.disruption import CLOCK_JUMP_S

_Plan = TypeVar("_Plan")


class Made(NamedTuple, Generic[_Plan]):
    plan: _Plan
    now: int
    """The day's clock when it was made."""


class KeptPlans(NamedTuple, Generic[_Plan]):
    """A plan that was made for a later time than the clock shows rests on a body that is undone, and does not count."""

    clock: int
    newest: Made[_Plan]
    followed: Made[_Plan]
    """The newest when the clock last moved on."""
    before_jump: Made[_Plan]
    """The newest when it last jumped by hours."""
    published: _Plan

    def followed_until(self, now: int) -> _Plan:
        """For a clock that stays, moves on or goes back. No train has had time to obey a plan made at `now`."""
        if self.clock < now and self.newest.now <= now:
            return self.newest.plan
        if self.followed.now < now + CLOCK_JUMP_S:
            return self.followed.plan
        return self.before_jump.plan if self.before_jump.now <= now else self.published

    def in_force(self, now: int) -> _Plan:
        return self.newest.plan if self.newest.now <= now else self.followed_until(now)

    def moved_to(self, now: int) -> "KeptPlans[_Plan]":
        if not (self.clock < now and self.newest.now <= now):
            return self._replace(clock=now)
        before_jump = self.newest if now >= self.clock + CLOCK_JUMP_S else self.before_jump
        return self._replace(clock=now, followed=self.newest, before_jump=before_jump)
