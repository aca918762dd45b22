"""Every number that tunes the search, with its reason. None of them can make an answer wrong."""

import math
import os
from dataclasses import dataclass, field

import numpy as np

from meetpass.problem.objective import Goal


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Parameters:
    seed: int = 0
    repeatable: bool = False
    """Keep the clock and other threads out of the path to a proof, which makes that slower."""
    resumes: bool = False
    """The first timetable comes of an earlier search of much the same problem, which this one carries on."""
    threads: int = field(default_factory=lambda: min(2, cores()))

    # Sharing out the time
    kept_for_later_levels: float = 0.15
    """The share of the time left that a level leaves to those after it, once it has a timetable."""
    kept_after_tolerance: float = 0.5
    """The same where a tolerance says that the later levels matter."""
    proof_trial_s: float = 3
    """How long a proof may go on before it has to show promise. Most proofs that end at all have ended by then."""
    promising_bound: float = 0.5
    """The share of the way from the free-running value to the best timetable's that shows promise."""
    provable_trains: int = 30
    """A model of more trains that shows no promise gives way to clusters of them."""
    large_trial_share: float = 0.3
    """Such a model gets only this share of the first trial."""
    lone_trial_share: float = 0.4
    """Of the time left, the trial of a proof that has no partner beside it."""
    steady_gains: int = 3
    """Improving pays while partners find this many better timetables in the time of one trial."""
    resumed_stall_s: float = 1.5
    """A search that resumes does nothing but improve, until it has gained nothing for this long."""
    replan_stall_s: float = 0.6
    """The same for any other re-plan of many trains."""
    partner_delay_s: float = 0.05
    """Most small scenarios are proved before a partner thread would have been of use."""
    partner_delay_when_busy_s: float = 6
    """The same for a proof that has a use for every core."""
    tie_break_s: float = 2
    """For each tie-break, which is not worth a long wait."""
    few_events: int = 200
    """Up to this many, orders are searched anew for the earliest departures however little a train has waited."""
    long_wait_to_start_s: int = 900
    """With more, only where a train sets out this much later than it could."""
    tie_break_events: int = 8000
    """With more, the last tie-break is left to longest paths: its model would not be solved in time."""
    large_from_events: int = 20_000
    search_s_per_event: float = 2e-4
    """With less time left, a large problem is only improved: one step of a proof would overrun the limit."""
    most_events: int = 400_000
    """So does a larger one with any time: such a step would take gigabytes, and keep a stop waiting."""

    # Starting
    backtracks: int = 100
    """How often a quick try may back up. Deep backtracking seldom pays."""
    attempts: int = 40
    """How often a train that does not fit is tried anew, with those in its way."""
    first_steps_per_decision: int = 30
    first_work: int = 1_500_000
    """A first timetable is annealed for so many steps, and for no more than this divided by the number of events."""
    first_stages: int = 8
    clock_face_share: float = 0.2
    """Of the time left, for the clock-face model."""
    series_share: float = 0.5
    """Of the time left, for timetables that repeat. Periods that do not fit together can take any time."""
    suspects_from_trains: int = 40
    """With fewer trains, the proof finds those that rule out every timetable as soon as insertion would."""

    # Proving
    rows_from_the_start: int = 600
    """Up to this many conflicts between opposing trains are written at once: each round of adding rows costs more."""
    most_neighbours: int = 20
    """Where each train can come near more others than this, those conflicts are not even counted."""
    slices: int = 8
    """Into how many slices a shared departure's window is cut. Four leaves loose rows, and sixteen repeats work."""
    split_from: int = 4
    """How many trains must depart a fixed time after one event for it to be worth splitting on."""
    patience_nodes: int = 50
    """A solution that breaks a rule gets as many nodes again as it took, and these, in case a better one turns up."""

    # Bounding
    bounding_turn: float = 1.5
    """Its length against a turn of improving, which the partners do all along."""
    cluster_reach_s: int = 300
    """Trains that would be in each other's way if one were this late belong in one cluster."""
    small_cluster: int = 4
    """Up to this many trains are solved outright."""
    cluster_growth: float = 0.3
    """Of a larger cluster it is asked whether it loses this share more than is known. The effort soars with more."""
    cluster_s: float = 2
    """For one such question, at first."""

    # Annealing
    first_cooling_s: float = 0.3
    """Each cooling takes twice as long as the one before, so there is a good timetable whenever the search stops."""
    heat_for_delay: tuple[float, float, float] = 0.8, 0.08, 0.02
    heat_for_travel_time: tuple[float, float, float] = 1.6, 0.35, 0.03
    """The typical loss that a step accepts, as a share of what one train loses to the others on average: at first,
    when the quench begins, and at the end. Good timetables for travel time lie further apart."""
    quench_from: float = 0.85
    """The share of a cooling after which it only settles into the nearest optimum."""
    stages: int = 30
    """In how many stages it cools. The best timetable is offered after each."""
    stage_s: tuple[float, float] = 0.025, 0.1
    """The shortest stage and the longest."""
    offering_share: float = 0.15
    """The most of its time that goes into offering timetables, which takes Python's lock."""
    longest_folded_s: float = 4
    folded_share: float = 0.8
    """A cooling that begins with one period of a day that repeats: its longest, and the share for that period."""

    # Reordering by MILPs
    most_moving: int = 16
    """A MILP moves no more trains than this. Those further off only make it slow to build."""
    reorderings: tuple[tuple[int, float], ...] = (1, 0.4), (2, 0.4), (3, 0.2), (6, 0.1)
    """From one train that moves far to several that move a little: how many, and by what share of a journey."""
    reorder_s: float = 1
    """For one such MILP. Many small ones gain more than a few large ones."""
    free_orders: float = 50
    """How many orders it may reverse at first. That adapts to what is solved in time."""

    def temperature(self, goal: Goal, loss_per_train: float, progress: float) -> float:
        """It falls geometrically, in two parts, as `progress` goes from 0 to 1."""
        heat = self.heat_for_travel_time if "travel_time" in goal.weights else self.heat_for_delay
        return max(0, loss_per_train) * math.exp(np.interp(progress, (0, self.quench_from, 1), np.log(heat)))

    @classmethod
    def of(cls, seed: int | None, threads: int | None) -> "Parameters":
        """A `seed` makes the search repeatable. That leaves improving to a partner, so it has one even on one core."""
        repeatable = seed is not None
        return cls(seed or 0, repeatable, threads=min(threads or 2, max(cores(), 1 + repeatable)))
