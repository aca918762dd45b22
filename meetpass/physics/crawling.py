"""In a re-plan trains wait, and do not crawl.

A stop costs a train the time to brake and to start again. Left alone, a solver would save that time by having the
train creep through the section before the site for as long as it has to wait. But a train that has lost minutes has
come to a stand, and cannot pass at speed. So a pass has a greatest running time before it, and a stop has none.
"""

from collections.abc import Sequence

from meetpass.scenario.trains import Span, Train

SLOWER_RUNNING_S = 120
"""How much a re-plan lets a train lose in a section by running slowly. Any longer wait is a hold."""

_Legs = Sequence[dict[tuple[bool, bool], Span]]


def longest_run(
    train: Train, leg: int, least: int, restricted_s: int, slower_s: int = SLOWER_RUNNING_S
) -> int:
    """The longest that a train may take over a leg without being held. `restricted_s` of `least` is for works.

    That is what its published running time, speed restrictions, reports and the clock account for, and `slower_s`.
    """
    enters, leaves = 2 * leg + 1, 2 * leg + 2
    usual = train.published[leaves] - train.published[enters] + restricted_s if train.published else least
    entered = train.past[enters] if train.has_left(leg) else train.calls[leg].departure.earliest or 0
    return max(least, max(usual, (train.calls[leg + 1].arrival.earliest or 0) - entered) + slower_s)


def without_crawling(
    train: Train, too_long: Sequence[bool], legs: _Legs, unrestricted: _Legs, quickest: _Legs, slower_s: int
) -> _Legs:
    """The bounds of a train's legs, with `longest_run` as the greatest before each pass that saves it time.

    A train that cannot stand in a site, as at a call where it is `too_long`, has no choice but to wait before it.
    `unrestricted` is on the same tracks as `legs`, and `quickest` on any.
    """
    limited = list(legs)
    for call in range(max(1, (len(train.past) + 1) // 2), len(legs)):
        if too_long[call] or not (train.may_pass(call) and train.may_stop(call)):
            continue
        before, after = quickest[call - 1], quickest[call]
        saves = any(
            before[other, True].least > before[other, False].least
            or after[True, other].least > after[False, other].least
            for other in (True, False)
        )
        if saves:
            limited[call - 1] = spans = dict(legs[call - 1])
            for pattern in ((True, False), (False, False)):
                least, greatest = spans[pattern]
                restricted_s = least - unrestricted[call - 1][pattern].least
                longest = longest_run(train, call - 1, least, restricted_s, slower_s)
                spans[pattern] = Span(least, longest if greatest is None else min(greatest, longest))
    return limited
