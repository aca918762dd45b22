"""Puts a task's rules and objective together into one PuLP problem."""

from collections.abc import Callable

import pulp

from meetpass.milp import train_rules
from meetpass.milp.model import Model, collect
from meetpass.milp.task import Task
from meetpass.milp.terms import Terms
from meetpass.milp.traffic_rules import Traffic


def build(task: Task, keep_going: Callable[[], None] = lambda: None) -> Model:
    """The model for a task. `keep_going` is called for each row, and may raise to abandon a large one."""
    model = Model(task, keep_going)
    energy = any("energy" in goal.weights for goal in (task.goal, *(cap.goal for cap in task.caps)))
    stops: train_rules.Stops = {}
    for train in task.trains:
        stops |= train_rules.stops(model, train, every=energy)
        train_rules.stops_take_time(model, train, stops)
        train_rules.longest_journey(model, train)
        train_rules.ties(model, train)
    for members in model.network.free_periods:
        if not set(members).isdisjoint(task.trains):
            train_rules.common_interval(model, members)

    traffic = Traffic(model, stops)
    traffic.write(task.conflicts)
    if task.readable:
        for site in task.costs.conflicts.crowdable:
            traffic.capacity_by_count(site, task.trains)

    terms = Terms(model, stops)
    weights, constant = collect(terms.expression(task.goal))
    model.problem.setObjective(pulp.LpAffineExpression(weights, constant, name="objective"))
    for level, cap in enumerate(task.caps, 1):
        scale = 1 / cap.goal.step if cap.goal.discrete else 1 / max(cap.goal.weights.values())
        worse = ((-weight * scale, value) for weight, value in terms.expression(cap.goal))
        model.at_least(f"keep_level({level})", -cap.most * scale, *worse)
    terms.waiting_costs(traffic.waits)
    for train in task.trains:
        train_rules.dwell_and_running(model, train)
    return model
