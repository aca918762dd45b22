"""What only a real process shows: signals, terminals, pipes, encodings and imports."""

import json
import os
import pty
import signal
import subprocess
import sys

COMMAND = [sys.executable, "-m", "meetpass"]


def test_solving_a_json_file_imports_nothing_that_it_does_not_need():
    ended = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "solve", "sample.json"],
        capture_output=True,
        text=True,
    )
    imported = {line.rpartition("|")[2].strip() for line in ended.stderr.splitlines()}
    assert ended.returncode == 0
    assert "meetpass.formats.documents" in imported
    unwanted = {"yaml", "sqlalchemy", "httpx", "celery", "fastapi", "scipy", "meetpass.jobs"}
    assert not imported & (unwanted | {f"meetpass.formats.{name}" for name in ("table", "gtfs", "svg")})


def test_a_terminal_shows_progress_and_ctrl_c_prints_the_best_so_far(folder):
    scenario = json.loads((folder / "urban-14.json").read_text())
    for service in scenario["services"]:
        service |= {"count": 40, "interval_s": {"min": 540, "max": 900}}
    (folder / "long.json").write_text(json.dumps(scenario))
    screen, terminal = pty.openpty()
    with subprocess.Popen(
        [*COMMAND, "solve", "long.json", "--backend", "highs", "--time-limit", "200", "--json"],
        stdout=subprocess.PIPE,
        stderr=terminal,
        start_new_session=True,
    ) as process:
        try:
            os.close(terminal)
            shown = b""
            while b"level 1: best " not in shown:
                shown += os.read(screen, 4096)
            os.killpg(process.pid, signal.SIGINT)
            result = json.loads(process.communicate(timeout=100)[0])
        finally:
            process.kill()
            os.close(screen)
    assert (process.returncode, result["solve_status"], len(result["timetable"])) == (0, "feasible", 80)


def test_a_closed_pipe_still_lets_the_files_be_written(folder):
    reader, writer = os.pipe()
    os.close(reader)
    ended = subprocess.run(
        [*COMMAND, "solve", "sample.json", "--csv", "t.csv"], stdout=writer, stderr=subprocess.PIPE
    )
    os.close(writer)
    assert (ended.returncode, ended.stderr) == (0, b"")
    assert (folder / "t.csv").exists()


def test_a_scenario_on_standard_input_prints_on_an_ascii_terminal(folder):
    ended = subprocess.run(
        [*COMMAND, "solve", "-"],
        input=(folder / "sample.json").read_bytes(),
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
    )
    assert (ended.returncode, ended.stderr) == (0, b"")
    assert b"C Caf\\xe9" in ended.stdout
