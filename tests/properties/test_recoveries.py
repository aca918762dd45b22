"""On tiny scenarios, the recovery that the solver proves best is the best in a list of them all.

Each one in the list is planned with nothing left to give up, which `test_exhaustive_search.py` holds to be right.
"""

import math
import random
from contextlib import suppress

import pytest

import meetpass
from benchmarks.obedience import obeyed
from meetpass.railway import Railway
from meetpass.recovery.remainder import scenario_left
from meetpass.scenario.recovery import Recovery
from meetpass.timetable.reading import parse_timetable
from tests.properties.recoveries import every_recovery, random_closure, random_line, route_of
from tests.sampling import seeds

ONE_CORE = {"threads": 1}


def least(recoveries, plan):
    """`plan` gives a recovery's result, or `None` if no train is left. One that costs too much need not be planned."""
    best = math.inf
    for recovery, cost in sorted(recoveries, key=lambda each: each[1]):
        if cost < best:
            with suppress(meetpass.InvalidInput):  # Its vehicles would go round in a circle.
                if (result := plan(recovery)) is None:
                    return cost
                assert result.solve_status in ("optimal", "infeasible")
                best = min(best, cost + result.objective[0].value if result.timetable else math.inf)
    return best


def without_costs(document):
    services = [{k: v for k, v in own.items() if k != "missed_stop_s"} for own in document["services"]]
    links = [{k: v for k, v in own.items() if k != "missed_s"} for own in document["links"]]
    return document | {"services": services, "links": links}


@pytest.mark.parametrize("seed", seeds(3, long=60))
def test_a_solve_gives_up_what_is_best_of_all(seed):
    rng = random.Random(seed)
    term = rng.choice(["delay", "delay", "travel_time"])
    document = random_line(seed) | {"closures": [random_closure(rng, 900)], "solver": ONE_CORE}
    for service in document["services"] if term == "travel_time" else ():
        service["departure"]["latest"] = service["departure"]["earliest"] + 300
    dwells = {site["id"] for site in document["line"]["sites"] if "dwell_s" in site}
    routes = {service["id"]: route_of(service) for service in document["services"]}
    stops = {name: {*route[1:]} & {*dwells, route[-1]} for name, route in routes.items()}
    railway = Railway.of(meetpass.load_scenario(document | {"objective": [{term: 1}]}))

    def plan(recovery):
        left = scenario_left(railway, Recovery.model_validate(recovery))
        return meetpass.solve(left) if left.services else None

    best = least(every_recovery(document, stops, dict.fromkeys(routes, 0)), plan)
    document["objective"] = [{term: 1, "lost_service": 1}]
    result = meetpass.solve(document)
    if best == math.inf:
        assert result.solve_status == "infeasible"
        return
    assert (result.solve_status, result.objective[0].value) == ("optimal", best)
    check = meetpass.check(document, result)
    assert check.valid
    assert getattr(check.metrics, term) + check.metrics.lost_service == best


@pytest.mark.parametrize("seed", seeds(4, long=100))
def test_a_replan_gives_up_what_is_best_of_all_that_could_be_posted(seed):
    rng = random.Random(seed)
    document = random_line(f"re-plan {seed}") | {"solver": ONE_CORE}
    published, now = meetpass.solve(document), rng.choice([900, 1150, 1300])
    last = published.timetable[-1]
    late = {"train": last.id, "site": last.calls[0].site, "departure": last.calls[0].departure_s + 900}
    disruption = {"now": now, "closures": [random_closure(rng, now)]}
    disruption["delays"] = [late] * (rng.random() < 0.4 and last.calls[0].departure_s > now)
    stops = {
        row.id: {call.site for call in row.calls[1:] if call.departure_s > call.arrival_s}
        | {row.calls[-1].site}
        for row in published.timetable
    }
    reached = {row.id: sum(call.departure_s < now for call in row.calls) for row in published.timetable}

    def plan(recovery):
        if sum(isinstance(item, str) for item in recovery["cancel"]) == len(published.timetable):
            return None
        return meetpass.replan(without_costs(document), published, disruption | recovery)

    result = meetpass.replan(document, published, disruption)
    assert result.objective[0].value == least(every_recovery(document, stops, reached), plan)
    assert result.solve_status == "optimal"
    revised = meetpass.replan_scenario(document, published, disruption)
    assert meetpass.check(revised, result).valid
    if result.timetable:  # Trains that know only the instructions run to the plan.
        left, plan = (
            scenario_left(Railway.of(meetpass.load_scenario(revised)), result.recovery),
            parse_timetable(result),
        )
        run = obeyed(left.document(), parse_timetable(published), result.instructions, plan)
        assert meetpass.check(left, run).violations == []
    if result.recovery is not None and result.timetable:
        posted = meetpass.replan(document, published, disruption | result.recovery.document())
        assert (posted.objective[0].value, posted.metrics.lost_service) == (
            result.objective[0].value,
            result.metrics.lost_service,
        )
