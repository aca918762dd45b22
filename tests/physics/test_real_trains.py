"""Real trains on real paths, against the times and energies published with the extra scenarios."""

import csv
import json

import pytest

from meetpass.physics.driving import Driver
from tests.physics.cases import first_train, flat_out, mirrored, timed
from tests.physics.judge import assert_drivable, energy_from_points


def cases(folder, table):
    rows = list(csv.DictReader((folder / "physics" / table).read_text().splitlines()))
    assert rows
    return [(json.loads((folder / "physics" / f"{row['scenario']}.json").read_text()), row) for row in rows]


def test_flat_out_times_are_within_one_percent_in_both_directions(extra_scenarios):
    for source, row in cases(extra_scenarios, "expected.csv"):
        assert flat_out(source) == pytest.approx(float(row["running_time_s"]), rel=0.01), row
        assert flat_out(mirrored(source)) == pytest.approx(flat_out(source)), row


def test_energy_on_level_track_is_the_least_known(extra_scenarios):
    for source, row in cases(extra_scenarios, "energy.csv"):
        scenario, train = first_train(source)
        energy = Driver(scenario).energy_kwh(train, timed([int(row["run_s"])]))
        assert energy == pytest.approx(float(row["energy_kwh"]), rel=0.005), row


@pytest.mark.parametrize("factor", [1, 1.1])
def test_their_profiles_can_be_driven(extra_scenarios, factor):
    for source, row in cases(extra_scenarios, "expected.csv"):
        scenario, train = first_train(source)
        times = timed([int(flat_out(source) * factor) + 1])
        profile = Driver(scenario).profile(train, times)
        assert_drivable(source, train, times, profile)
        assert profile.energy_kwh == pytest.approx(energy_from_points(source, profile), rel=0.01), row
