"""Which licence Gurobi runs under, and that solvers print nothing."""

import json
from pathlib import Path

import pytest

import meetpass
from benchmarks.scenarios import urban
from meetpass.milp.backends import highs, licence
from tests.rules.building import ready, scenario, train

TWO_TRAINS = scenario("AB", train("U", "AB", ready(0)), train("D", "BA", ready(10), weight=5))


@pytest.fixture
def gurobipy(monkeypatch, tmp_path):
    """The real one, on a machine where no licence is set up."""
    module = pytest.importorskip("gurobipy")
    if list(licence._SHARED_FOLDER.glob("gurobi*/gurobi.lic")):
        pytest.skip("a Gurobi licence is set up for all users")
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("GRB_LICENSE_FILE", raising=False)
    return module


@pytest.fixture
def environments(gurobipy, monkeypatch):
    """What has happened to Gurobi's environments, in order."""
    history = []

    class Watched(gurobipy.Env):
        def __init__(self, **options):
            super().__init__(**options)
            history.append("opened")

        def dispose(self):
            history.append("disposed")
            super().dispose()

    monkeypatch.setattr(gurobipy, "Env", Watched)
    return history


@pytest.fixture
def full_licence(gurobipy, monkeypatch, tmp_path):
    """The trial licence stands in for one: it is in the home folder, and the probe stays within its size."""
    (tmp_path / "gurobi.lic").write_text(trial_file(gurobipy).read_text())
    monkeypatch.setattr(licence, "TRIAL_SIZE", 100)


def trial_file(gurobipy):
    return next(Path(gurobipy.__file__).parent.rglob("gurobi.lic"))


def solved(document=TWO_TRAINS, **options):
    result = meetpass.solve(document, **options)
    return result.solver.backend, " ".join(result.warnings or [])


def test_auto_leaves_the_trial_licence_alone(environments):
    assert solved() == ("highs", "")
    assert environments == []


@pytest.mark.parametrize("backend", ["auto", "gurobi"])
def test_a_solve_has_one_environment_and_disposes_of_it_however_it_ends(full_licence, environments, backend):
    def interrupt(_):
        raise KeyboardInterrupt

    for document in (urban("few", count=3), json.loads(Path("examples/infeasible.json").read_text())):
        assert solved(document, backend=backend) == ("gurobi", "")
    with pytest.raises(KeyboardInterrupt):
        solved(backend=backend, on_progress=interrupt)
    assert environments == ["opened", "disposed"] * 3


def test_gurobi_by_name_takes_the_trial_licence_and_says_what_it_is(gurobipy):
    backend, warning = solved(backend="gurobi")
    assert backend == "gurobi" and "trial licence, which is for non-production use only" in warning
    clash = json.loads(Path("examples/infeasible.json").read_text())
    assert solved(clash, backend="gurobi") == (backend, warning)
    with pytest.raises(meetpass.BackendError, match='Install a full licence, or use the backend "highs"'):
        meetpass.solve(urban("day", count=116), backend="gurobi")


def test_a_full_licence_is_used_with_no_warning(full_licence):
    assert solved() == solved(backend="gurobi") == ("gurobi", "")


def test_auto_says_so_when_the_licence_gives_out_during_a_solve(full_licence, monkeypatch):
    def refuse(*_):
        raise licence.LicenceError("the token server is gone", too_small=False)

    monkeypatch.setattr("meetpass.milp.backends.gurobi.solve", refuse)
    backend, warning = solved(urban("few", count=3))
    assert backend == "highs" and "(the token server is gone)" in warning


@pytest.mark.parametrize("name", ["missing.lic", "gurobi.lic", ""])
def test_a_licence_file_that_cannot_be_used_is_a_warning(gurobipy, monkeypatch, tmp_path, name):
    (tmp_path / "gurobi.lic").write_text("not a licence")
    monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / name))
    backend, warning = solved()
    assert backend == "highs" and "licence in GRB_LICENSE_FILE cannot be used (" in warning
    assert solved(backend="highs") == ("highs", "")
    with pytest.raises(meetpass.BackendError, match="Gurobi's licence cannot be used"):
        meetpass.solve(TWO_TRAINS, backend="gurobi")


def test_so_is_one_in_the_home_folder(gurobipy, tmp_path):
    (tmp_path / "gurobi.lic").write_text("not a licence")
    assert "licence in gurobi.lic cannot be used (" in solved()[1]


def test_naming_the_trial_licence_does_not_make_it_a_full_one(gurobipy, monkeypatch):
    monkeypatch.setenv("GRB_LICENSE_FILE", str(trial_file(gurobipy)))
    backend, warning = solved()
    assert backend == "highs" and "(it is a trial licence)" in warning


def test_a_licence_file_without_gurobipy_is_a_warning(monkeypatch):
    monkeypatch.setenv("GRB_LICENSE_FILE", "gurobi.lic")
    monkeypatch.setattr(licence, "find_spec", lambda name: None)
    assert "(gurobipy is not installed)" in solved()[1]


def test_highs_prints_nothing_about_an_option_that_it_lacks(monkeypatch, capfd):
    monkeypatch.setattr(highs, "_SEARCH_PLAINLY", {"of_a_later_version": True} | highs._SEARCH_PLAINLY)
    assert meetpass.solve(urban("few", count=3), backend="highs").solve_status == "optimal"
    assert capfd.readouterr() == ("", "")
