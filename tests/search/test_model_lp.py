"""The LP file is the whole model: another program that reads it finds the same optimum."""

import highspy
import pytest

import meetpass
from meetpass.api import model_lp
from tests.properties.random_networks import random_network
from tests.properties.random_scenarios import random_scenario
from tests.rules.building import ready, scenario, train
from tests.sampling import seeds


def optimum(text, tmp_path):
    (tmp_path / "model.lp").write_text(text)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    assert highs.readModel(str(tmp_path / "model.lp")) == highspy.HighsStatus.kOk
    highs.run()
    return (
        None if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible else highs.getObjectiveValue()
    )


@pytest.mark.parametrize("seed", seeds(5, long=30))
@pytest.mark.parametrize("draw", [random_scenario, random_network])
def test_the_file_has_the_optimum_of_the_search(seed, draw, tmp_path):
    document = draw(seed, sites=5, trains=4, unit=15, open_ended=seed % 2 == 1)
    document["objective"] = [{term: w for term, w in document["objective"][0].items() if term != "tolerance"}]
    expected = meetpass.solve(document, backend="highs", time_limit_s=20).objective[0].value
    assert optimum(model_lp(document), tmp_path) == pytest.approx(expected, abs=1e-4)


def test_a_full_site_is_in_the_file(tmp_path):
    # Three trains stand 100 s at B, which holds two. The third enters 110 s after the first, not 40 s.
    trains = [train(name, "ABC", ready(20 * k), B={"dwell_s": 100}) for k, name in enumerate("XYZ")]
    assert optimum(model_lp(scenario("ABC", *trains, rules={"following_headway_s": 20})), tmp_path) == 70


def test_names_are_readable_and_cannot_break_the_format(tmp_path):
    document = scenario(
        "AB", train("U-1", "AB", ready(0)), train("U+1", "BA", ready(0)), train("x: >= \\", "AB", 900)
    )
    text = model_lp(document)
    assert "depart(U_1,A)" in text
    assert "opposing(U_1,U_1,A,B)" in text
    assert optimum(text, tmp_path) == 110


def test_a_model_too_large_to_write_is_refused(monkeypatch):
    monkeypatch.setattr("meetpass.milp.export._MOST_CONFLICTS", 399)
    document = scenario("AB", train("U", "AB", ready(0), count=20), train("D", "BA", ready(0), count=20))
    with pytest.raises(meetpass.InvalidInput, match="too many for an LP file"):
        model_lp(document)
