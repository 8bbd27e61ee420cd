import inspect

import pytest
from jupyter_client.manager import run_kernel

from flows import run_sweep, sweep_flow
from flows.running import display
from flows.running.progress import Progress, format_duration
from flows.running.summary import overhead_hint
from tests.support.processes import wait_for
from tests.support.sweeping import small_spec


def test_a_log_gets_progress_lines_with_the_time_left(
    cluster, client, tmp_path, capsys, monkeypatch
):
    monkeypatch.setattr(display, "EARLY_LOG_SECONDS", 0.1)
    cluster.misbehave(pause=0.15)
    run_sweep(small_spec(20), tmp_path / "[bold]a.zarr", scheduler=client, prefect=False)
    log = capsys.readouterr().err
    assert " of 20 points (" in log
    assert " s left" in log
    assert "[bold]a.zarr" in log
    assert f"Dask dashboard: {cluster.dashboard}" in log
    assert "\x1b" not in log


def test_a_terminal_gets_a_bar(cluster, client, tmp_path, capsys, monkeypatch):
    for name, value in (("TTY_COMPATIBLE", "1"), ("TERM", "xterm"), ("COLUMNS", "100")):
        monkeypatch.setenv(name, value)
    run_sweep(small_spec(), tmp_path / "a.zarr", scheduler=client, prefect=False)
    shown = capsys.readouterr().err
    assert "━━━" in shown
    assert "4 of 4 points (100%)" in shown


def test_a_notebook_gets_a_bar_and_no_warning(cluster, tmp_path, monkeypatch):
    for name in "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR":
        monkeypatch.setenv(name, str(tmp_path))
    cell = (
        "from flows import run_sweep\n"
        f"run_sweep({small_spec()}, 'a.zarr', scheduler={cluster.address!r}, prefect=False)"
    )
    messages = []
    with run_kernel(cwd=tmp_path) as kernel:
        reply = kernel.execute_interactive(cell, output_hook=messages.append, timeout=120)
    assert reply["content"]["status"] == "ok"
    outputs = [message["content"] for message in messages]
    pages = [output.get("data", {}).get("text/html") for output in outputs]
    assert '<progress value="1.000"></progress> 4 of 4 points (100%)' in pages
    assert [output for output in outputs if output.get("name") == "stderr"] == []


def test_a_log_says_why_it_waits_though_the_run_is_blocked(capsys, monkeypatch):
    monkeypatch.setattr(display, "EARLY_LOG_SECONDS", 0.1)
    with display.Display().live("Waiting for the server"):
        line = wait_for(lambda: capsys.readouterr().err, "a line")
    assert "Waiting for the server" in line


def test_a_dry_run_from_python_prints_its_estimate_and_writes_nothing(tmp_path, capsys):
    summary = run_sweep(small_spec(), tmp_path / "a.zarr", dry_run=True)
    assert "To compute: 4 points" in capsys.readouterr().out
    assert "4 points, 4 pending" in str(summary)
    assert (summary.computed, list(tmp_path.iterdir())) == (0, [])


def test_the_flow_has_the_options_of_run_sweep():
    here, there = (inspect.signature(run).parameters for run in (run_sweep, sweep_flow.fn))
    assert [name for name in here if name not in there] == ["prefect", "dry_run"]
    assert all(here[name].default == there[name].default for name in there)


def test_progress_says_when_it_waits_for_workers():
    assert str(Progress(1500, 2000, 2, 0, 5.0)) == (
        "1,500 of 2,000 points (75%), 2 flagged, waiting for workers"
    )


@pytest.mark.parametrize(
    ("seconds", "text"),
    [(0.00123, "1.23 ms"), (0.9999, "1 s"), (59.7, "1 min 0 s"), (7380, "2 h 3 min")],
)
def test_durations(seconds, text):
    assert format_duration(seconds) == text


def test_the_hint_is_given_only_when_cheap_points_left_the_workers_idle():
    assert "--points-per-task auto" in overhead_hint(10_000, 10, 50)
    assert overhead_hint(10_000, 40, 50) is None
    assert overhead_hint(300, 600, 5000) is None  # idle behind a slow point
    assert overhead_hint(20, 0.02, 2) is None
