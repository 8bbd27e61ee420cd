import pytest

from flows import run_sweep
from flows.running import progress
from flows.running.progress import Progress, format_duration
from flows.running.summary import overhead_hint
from tests.support.sweeping import small_spec


def test_a_log_gets_progress_lines_with_the_time_left(
    cluster, client, tmp_path, capsys, monkeypatch
):
    monkeypatch.setattr(progress, "LOG_SECONDS", 0.1)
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
