"""Points that rays solve are marked in the store and by every command, and never pass for exact."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ebcm_core
from flows import run_sweep
from storage import open_sweep
from storage.store.schema import Status
from sweeps import SpecError, compute
from sweeps.execution.costs import Costs
from sweeps.execution.plan import plan_job, plan_layout
from sweeps.grid import resolve
from tests.support.command import ebcm

EXACT = {
    "wavelength": [1, 2],
    "length_unit": "um",
    "incidence": "kz_ex",
    "orientation_average": True,
    "geometry": {"aspect_ratio": 0.5, "radius": [0.1, 1]},
    "material": {"n": 1.5, "k": 0.05},
}
MIXED = EXACT | {"geometry": {"aspect_ratio": 0.5, "radius": [0.1, 1, 500]}}
MIXED |= {"approximate": True, "approximate_above": 6}
STATUSES = [[1, 1], [4, 1], [4, 4]]  # the middle grain has sizes 7.9 and 4.0


@pytest.fixture(scope="module")
def finished(client, tmp_path_factory):
    path = tmp_path_factory.mktemp("rays") / "mixed.zarr"
    return path, run_sweep(MIXED, path, scheduler=client, prefect=False)


def test_the_store_has_the_solvers_results_and_errors(finished):
    ds = xr.open_zarr(finished[0]).squeeze().load()
    assert ds.status.values.tolist() == STATUSES
    assert ds.status.flag_meanings.split()[4] == "approximate"
    assert not any(ds.reason.values.ravel())
    point = ds.isel(geometry=2, wavelength=0)
    particle = ebcm_core.Ellipsoid(2, 2), ebcm_core.Material((1.5 + 0.05j) ** 2)
    solution = ebcm_core.solve(*particle, point.k0c.item(), method="rays")
    for source, suffix in (solution, ""), (solution.errors, "_error"):
        mean, area = source.orientation_average(), np.pi * point.c.item() ** 2
        one = source.efficiencies(ebcm_core.CANONICAL_WAVES["kz_ex"])
        known = {"Q_b_avg": mean.Q_b, "g": mean.g, "C_abs_avg": area * mean.Q_abs}
        known |= {"Q_ext": one.Q_ext, "lidar_ratio": mean.lidar_ratio}
        opened = open_sweep(finished[0]).squeeze().isel(geometry=2, wavelength=0)
        assert {name: float(opened[name + suffix]) for name in known} == pytest.approx(known)
    assert (ds.Q_b.isnull() == (ds.status == 4)).all()
    assert ((ds.g_error > 0) == (ds.status == 4)).all() and ds.g_error.notnull().all()
    assert ds.C_ext_avg_error.units == ds.C_ext_avg.units == "um^2"


def test_the_summary_and_the_status_count_and_list_them(finished, client):
    path, summary = finished
    assert (summary.converged, summary.approximate, summary.exit_status) == (3, 3, 0)
    assert "3 converged, 3 approximate" in str(summary)
    report = json.loads(ebcm("status", path, "--json").out)
    assert (report["approximate"], report["flagged"]) == (3, [])
    ds = open_sweep(path)
    assert [int(ds.status.sel(where)) for where in report["approximate_points"]] == [4, 4, 4]
    text = ebcm("status", path, "--limit", 1).out
    assert "radius=1'" in text and "And 2 more" in text
    again = run_sweep(MIXED, path, scheduler=client, prefect=False, retry_failed=True)
    assert (again.computed, again.approximate) == (0, 3)


def test_reuse_takes_exact_points_only_and_in_both_directions(finished, client, tmp_path):
    options = {"scheduler": client, "prefect": False}
    exact = run_sweep(EXACT, tmp_path / "exact.zarr", reuse=[finished[0]], **options)
    assert (exact.reused, exact.computed, exact.converged) == (3, 1, 4)
    assert not [name for name in open_sweep(exact.store) if name.endswith("_error")]
    mixed = run_sweep(MIXED, tmp_path / "mixed.zarr", reuse=[exact.store], **options)
    assert (mixed.reused, mixed.approximate) == (4, 2)
    assert (open_sweep(mixed.store).Q_ext_avg_error[:2] == 0).all()


def test_exports_mark_them_and_bring_their_errors(finished, tmp_path):
    done = ebcm("export", finished[0], "--out", tmp_path / "g.csv", "--variable", "g")
    assert done.status == 0 and "3 points are approximate" in done.err
    assert "not converged" not in done.err
    table = pd.read_csv(tmp_path / "g.csv")
    assert ((table.status == "approximate") == (table.g_error > 0)).all() and table.g.notna().all()
    assert ebcm("export", finished[0], "--out", tmp_path / "g.nc", "--variable", "g").status == 0
    with xr.open_dataset(tmp_path / "g.nc") as ds:
        assert set(ds) == {"g", "g_error", "status"}


def test_a_dry_run_counts_them(tmp_path):
    (spec := tmp_path / "spec.json").write_text(json.dumps(MIXED | {"wavelength": 1}))
    assert (
        "Will be approximate: about 2 points"
        in ebcm("run", spec, "--store", tmp_path / "a", "--dry-run").out
    )


@pytest.mark.parametrize("limit", [{"approximate_above": 20}, {"memory_limit_gb": 0.05}])
def test_the_costs_know_at_which_point_the_rays_take_over(limit):
    spec = {"k0c": np.geomspace(3, 100, 300), "approximate": True, "material": {"eps_r": "2+1j"}}
    sweep = resolve(spec | limit | {"geometry": {"a_over_c": 0.6, "b_over_c": 0.8}})
    costs = Costs(sweep, plan_job(sweep, plan_layout(sweep)), np.ones(300, bool))
    truth = [costs.exact(index).is_approximate for index in range(300)]
    assert 0 < sum(truth) < 300 and costs.is_approximate(np.arange(300)).tolist() == truth


def test_one_point_is_printed_with_its_errors():
    words = [
        "solve",
        "--aspect-ratio",
        "0.5",
        "--eps-r",
        "2+0.2i",
        "--k0c",
        "1000",
        "--output",
        "orientation_average",
    ]
    refused = ebcm(*words)
    assert refused.status == 2 and "approximate = true" in refused.err
    words += "--approximate", "--aligned", "tilt_std=10"
    result = json.loads(ebcm(*words, "--json").out)
    assert (result["status"], result["method"]) == ("approximate", "rays")
    mean = result["orientation_average"]
    assert (
        0 < mean["Q_ext_error"] < 0.02 * mean["Q_ext"] and result["waves"]["kz_ex"]["Q_b"] is None
    )
    text = ebcm(*words).out
    assert f"+- {mean['g_error']:.2g}" in text and "APPROXIMATE" in text
    assert "extinction_matrix_error" in text


def test_what_rays_cannot_give_is_nan_and_the_point_is_not_flagged():
    outputs = {"t_matrix": True, "cross_check": True, "surface_average": True}
    outputs |= {"pattern": {"theta": [0, 90], "mueller": True, "amplitude": True}}
    outputs |= {"aligned": {"theta": 30}, "fields": {"x": 3}, "surface_fields": {"theta": 10}}
    large = {"wavelength": 1, "geometry": {"aspect_ratio": 0.5, "radius": 500}}
    ds = compute(MIXED | outputs | large)
    assert ds.status.item() == Status.APPROXIMATE
    for name in [
        "t_matrix",
        "cross_check",
        "surface_E2",
        "Q_D",
        "mueller",
        "amplitude",
        "phase_matrix",
        "E",
    ]:
        assert ds[name].isnull().all(), name
    assert ds.absorption_vector.notnull().all() and ds.absorption_vector_error.notnull().all()


def test_a_point_that_rays_cannot_take_is_flagged_with_the_reason_and_replays():
    spec = {"k0c": 600, "geometry": {"aspect_ratio": 2}, "material": {"eps_r": 2, "mu_r": 1.5}}
    with pytest.raises(SpecError, match=r"would not help.*magnetic"):
        resolve(spec)
    with pytest.warns(UserWarning, match="magnetic"):
        ds = compute(spec | {"approximate": True, "approximate_above": 50})
    assert ds.status.item() == Status.FAILED
    assert ds.reason.item() in ebcm(*shlex.split(ds.replay.item())[1:]).err
    thin = spec | {"k0c": [1, 30], "method": "rays", "material": {"eps_r": 2}}
    with pytest.warns(UserWarning, match="shortest semi-axis"):
        assert compute(thin).status.values.ravel().tolist() == [Status.FAILED, Status.APPROXIMATE]


def test_without_the_key_the_refusal_counts_the_points_and_says_what_fits():
    spec = EXACT | {"geometry": {"aspect_ratio": 0.5, "radius": [1, 100, 500]}}
    with pytest.raises(
        SpecError, match=r"3 of 6 points are too large.*approximate = true"
    ) as error:
        resolve(spec)
    radius = float(str(error.value).partition("a radius of ")[2].split()[0])
    sweep = resolve(spec | {"geometry": {"aspect_ratio": 0.5, "radius": [radius, 1.3 * radius]}})
    costs = Costs(sweep, plan_job(sweep, plan_layout(sweep)), np.ones(4, bool))
    assert [costs.exact(index).is_refused for index in (0, 2)] == [False, True]


def test_a_huge_sphere_stays_exact_and_its_order_is_stored(client, tmp_path):
    spec = {"k0c": 4e4, "incidence": "kz_ex", "material": {"n": 1.33, "k": 1e-3}}
    spec["geometry"] = {"aspect_ratio": [1, 2]}
    with pytest.raises(SpecError, match=r"aspect_ratio=2 .* 1 of 2 points"):
        resolve(spec)
    with pytest.raises(SpecError, match="1 of 2 points"):
        resolve(
            spec | {"geometry": {"aspect_ratio": 1}, "material": [{"n": 2}, {"eps": [2, 2, 3]}]}
        )
    spec |= {"approximate": True, "approximate_above": 50}
    run_sweep(spec, tmp_path / "drops.zarr", scheduler=client, prefect=False)
    ds = open_sweep(tmp_path / "drops.zarr").squeeze().load()
    assert ds.status.values.tolist() == [1, 4] and ds.n_max[0] > 4e4
    assert ds.Q_ext[0] == pytest.approx(2 + 1.992 * 4e4 ** (-2 / 3), rel=1e-4)  # the edge term
