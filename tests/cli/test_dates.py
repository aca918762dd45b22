"""The commands on a scenario with calendars."""

from xml.etree import ElementTree

SATURDAY = "--date 2027-09-11"


def drawn(svg):
    return {
        each.get("data-train") for each in ElementTree.fromstring(svg).iter() if each.get("class") == "train"
    }


def test_a_year_is_printed_drawn_and_exported_with_its_days_or_for_one_date(run, folder):
    solved = run("solve year.yaml --result year.json --matrix year.csv --diagram year.svg")
    assert solved.code == 0 and "[1] Mon–Fri; not 17 May" in solved.out
    assert "N Fri" in (folder / "year.svg").read_text()
    assert run("check year.yaml year.csv").code == 0
    assert drawn(run(f"diagram year.yaml year.json {SATURDAY}").out) == {"U-1", "U-2", "W", "E", "N@day-1"}
    assert "N@day-1" in run(f"tracks year.yaml year.json SA {SATURDAY}").out
    assert (
        run(f"export year.yaml year.json {SATURDAY} --matrix -").out.splitlines()[1]
        == "Days,,,Fri,daily,daily"
    )
    assert (
        "Havna – Myra    57  100" in run(f"utilisation year.yaml year.json {SATURDAY} --diagram full.svg").out
    )
    assert "closed" in (folder / "full.svg").read_text()
    (folder / "late.json").write_text('{"now": "00:00", "cancel": ["W"]}')
    assert "W is cancelled" in run(f"replan year.yaml year.json late.json {SATURDAY}").out
    assert run("replan year.yaml year.json late.json").err.startswith("meetpass: --date: is required")


def test_the_result_of_one_date_reads_back_with_that_date(run):
    assert run(f"solve year.yaml {SATURDAY} --result day.json").code == 0
    commands = "check", "simulate", "diagram", "utilisation", "export --gtfs day.zip --csv day.csv"
    assert [run(f"{command} year.yaml day.json {SATURDAY}").code for command in commands] == [0] * 5
    assert "needs a scenario with calendars" in run(f"solve branch-line.yaml {SATURDAY}").err


def test_changes_against_a_baseline_are_summed_up_and_written(run, folder):
    solved = run("solve branch-line.yaml --baseline first_come_first_served --changes changes.csv")
    assert "Changes to the baseline: " in solved.out
    assert (folder / "changes.csv").read_text().count("\n") > 1
    assert "--changes needs a baseline" in run("solve branch-line.yaml --changes changes.csv").err
