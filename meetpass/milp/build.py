"""Puts the rules and the objective of a scope together into one PuLP problem."""

from collections.abc import Callable

import pulp

from meetpass.milp import train_rows
from meetpass.milp.model import Milp, collect
from meetpass.milp.scope import Scope
from meetpass.milp.site_rows import SiteRows
from meetpass.milp.terms import Terms
from meetpass.milp.traffic_rows import TrafficRows
from meetpass.problem.arcs import Shape


def build(scope: Scope, keep_going: Callable[[], None] = lambda: None) -> Milp:
    """`keep_going` is called for each row, and may raise to abandon a large model."""
    model = Milp(scope, keep_going)
    energy = any("energy" in goal.weights for goal in (scope.goal, *(cap.goal for cap in scope.caps)))
    for train in model.trains:
        train_rows.stops(model, train, every=energy)
        train_rows.flags(model, train)
        train_rows.choices_take_time(model, train)
        train_rows.longest_journey(model, train)
        train_rows.time_step(model, train)
        train_rows.ties(model, train)
    for members in model.graph.free_periods:
        if any(train in members for train in model.trains):
            train_rows.common_interval(model, members)

    traffic = TrafficRows(model)
    sites = SiteRows(traffic)
    traffic.write(scope.conflicts, {Shape.MEET: sites.meet, Shape.CROWD: sites.capacity})
    if scope.readable:
        sites.whole_capacity()

    terms = Terms(model)
    weights, constant = collect(terms.expression(scope.goal))
    model.lp.setObjective(pulp.LpAffineExpression(weights, constant, name="objective"))
    for level, cap in enumerate(scope.caps, 1):
        scale = 1 / cap.goal.step if cap.goal.discrete else 1 / max(cap.goal.weights.values())
        worse = ((-weight * scale, value) for weight, value in terms.expression(cap.goal))
        model.at_least(f"keep_level({level})", -cap.most * scale, *worse)
    for trains, least in scope.floors:
        model.at_least(f"floor({model.names(trains)})", least - 0.01 * scope.goal.step, *terms.share(trains))
    terms.waiting_costs(traffic.waits)
    for train in model.trains:
        train_rows.dwell_and_running(model, train)
    return model
