"""Old points are found despite round-off where that is safe, and a run says why others are not."""

import json
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr

from flows import run_sweep
from storage import StoreError, open_sweep
from storage.store.lifecycle import consolidate
from storage.store.location import Location
from sweeps import compute, load_spec
from tests.support.command import ebcm
from tests.support.sweeping import EFFICIENCIES, small_spec

FORMAT_1 = Path(__file__).parents[2] / "data" / "format1"
SPHERE = {"a_over_c": 1, "b_over_c": 1}
NUDGE = 1 + 3e-12


@pytest.fixture
def run(cluster, client):
    return partial(run_sweep, scheduler=client, prefect=False, points_per_task="auto")


def test_radii_from_geomspace_reuse_the_same_logarithmic_range(run, tmp_path):
    def dust(radii):
        return {
            "wavelength": {"start": 0.5, "stop": 20, "num": 12, "log": True},
            "length_unit": "um",
            "incidence": ["kx_ez"],
            "geometry": {"aspect_ratio": [0.7, 1.5], "radius": radii},
            "material": {"n": 1.6, "k": 0.01},
        }

    run(dust({"start": 0.01, "stop": 0.3, "num": 18, "log": True}), old := tmp_path / "old.zarr")
    spec = dust(np.geomspace(0.01, 0.3, 18)[::-1])
    summary = run(spec, tmp_path / "new.zarr", reuse=old)
    assert (summary.reused, summary.computed) == (432, 0)
    reused, solved = open_sweep(tmp_path / "new.zarr").load(), compute(spec)
    xr.testing.assert_allclose(reused[EFFICIENCIES], solved[EFFICIENCIES], rtol=1e-9, atol=0)
    assert (reused.physics_key == solved.physics_key).all()
    added = reused.error.values - open_sweep(old).error.values.reshape(2, 18, -1)[:, ::-1].reshape(
        reused.error.shape
    )
    assert added.min() >= 0 and 0 < added.max() < 1e-7


def test_inputs_are_compared_relative_to_the_medium_and_part_by_part(run, tmp_path):
    water = {"wavelength": 200 * np.pi, "length_unit": "nm", "medium_index": 1.25}
    water |= {"geometry": SPHERE | {"c": 40}, "material": {"eps_r": "3.125+1.5625e-12i"}}
    run(water, old := tmp_path / "old.zarr")
    materials = {"eps_r": ["2+1e-12i", "2+2e-12i", "3.125+1.5625e-12i"]}
    spec = small_spec(k0c=0.5 * NUDGE, geometry=SPHERE, material=materials)
    assert run(spec, tmp_path / "new.zarr", reuse=old).reused == 1
    found = open_sweep(tmp_path / "new.zarr").Q_abs.values
    np.testing.assert_allclose(found, compute(spec).Q_abs.values, rtol=1e-6)


def test_a_store_of_format_1_gives_points_and_angles_that_differ_by_round_off(run, tmp_path):
    spec = load_spec(FORMAT_1 / "spec.toml").model_dump(mode="json")
    spec["k0c"] = [0.1 * NUDGE, 0.1 + 0.2]
    spec["pattern"]["theta"] = [90 * NUDGE]
    spec["material"][0]["alpha_x"] *= NUDGE
    assert run(spec, tmp_path / "new.zarr", reuse=FORMAT_1 / "store.zarr").reused == 2
    old = open_sweep(FORMAT_1 / "store.zarr").Q_D.sel(k0c=[0.1, 0.3], theta=[90])
    assert (open_sweep(tmp_path / "new.zarr").Q_D.values == old.values).all()


def plasmon(nudge):
    """Return a small lossless sphere on the flank of its resonance, whose width is about 1e-12."""
    return {"k0c": 1e-4, "material": {"eps_r": (-2 - 2.4e-8 - 2e-12) * nudge}, "tol": 0.1}


def faint_contrast(nudge):
    return {"material": {"eps_r": (1 + 1e-9) * nudge}}


def field_point_on_the_surface(nudge):
    return {"geometry": {"a_over_c": 0.8 / nudge, "b_over_c": 1}, "fields": {"x": 0.8}}


def tight_tol(nudge):
    return {"k0c": 0.1 * nudge, "tol": 1e-11}


@pytest.mark.parametrize("case", [plasmon, faint_contrast, field_point_on_the_surface, tight_tol])
def test_round_off_that_matters_is_solved_again(case, run, tmp_path, capsys):
    first, second = (small_spec(k0c=0.1, geometry=SPHERE) | case(nudge) for nudge in (1, NUDGE))
    old = tmp_path / "old.zarr"
    assert run(first, old).converged == 1
    assert run(first, tmp_path / "same.zarr", reuse=old).reused == 1
    assert run(second, tmp_path / "new.zarr", reuse=old).reused == 0
    assert "Not 1 more, whose inputs differ only by round-off" in capsys.readouterr().err
    before, after = open_sweep(old), open_sweep(tmp_path / "new.zarr")
    name = "E" if "E" in after else "Q_sca"
    change = np.abs(after[name].values - before[name].values).max() / np.abs(before[name]).max()
    assert change > 0.5 * after.tol


def test_a_run_and_a_dry_run_say_why_points_are_not_reused(run, tmp_path, capsys):
    def report(**keys):
        (path := tmp_path / "spec.json").write_text(json.dumps(small_spec(**keys)))
        words = "--store", tmp_path / "new.zarr", "--reuse", old, "--dry-run"
        return ebcm("run", path, *words).out

    run(small_spec(), old := tmp_path / "old.zarr")
    zarr.open_group(old)["status"][0, 0, 1:3] = [2, 0]
    sizes = [0.01, 0.02, 0.03, 0.04 * (1 + 2e-7), 0.05]
    expected = (
        f"1 matching point to reuse from {old}.\n"
        "  Not 1 more, which did not converge or failed there.\n"
        "  Not 1 more, which are still pending there.\n"
        "  It lacks 2 points: at 2, k0c differs from the nearest value there by a relative 2e-07 "
        "to 0.2.\n"
    )
    assert expected in report(k0c=sizes)
    assert "Not 1 more, which another method solved" in report(k0c=0.01, method="volume")
    assert "at 1, Im eps_r differs from the nearest value there by a relative 0.5." in report(
        k0c=0.01, material={"eps_r": "2+0.1i"}
    )
    capsys.readouterr()
    run(small_spec(k0c=sizes), tmp_path / "new.zarr", reuse=old)
    assert expected in capsys.readouterr().err


def test_a_store_resumes_whose_file_gave_other_last_bits_on_another_processor(run, tmp_path):
    (table := tmp_path / "glass.csv").write_text("nm,n,k\n400,1.5,1e-12\n600,1.7,1e-12\n")
    spec = {"wavelength": [500, 550], "length_unit": "nm", "medium_index": table}
    spec |= {"geometry": SPHERE | {"c": 20}, "material": {"file": table}}
    run(spec, store := tmp_path / "a.zarr")
    group = zarr.open_group(store, use_consolidated=False)
    group["eps_r"][...] *= 1 + 2**-52
    group["status"][0, 0, 1] = 0
    resolved = json.loads(group.attrs["spec"])
    for entry in resolved["material"][0], resolved["medium_index"]:
        entry["optical_constants"] = "0" * 16
    group.update_attributes({"spec": json.dumps(resolved), "fingerprint": "0" * 16})
    consolidate(Location(store))
    summary = run(spec, store)
    assert (summary.computed, summary.converged) == (1, 2)

    table.write_text("nm,n,k\n400,1.5,2e-12\n600,1.7,1e-12\n")
    with pytest.raises(StoreError, match="optical_constants"):
        run(spec, store)
