"""Published files, which are not part of this repository, read right and run to the end."""

import json
from pathlib import Path

import miepython
import numpy as np
import pytest
from scipy.special import elliprd

from storage import open_sweep
from sweeps.materials.files import read_optical_constants
from tests.support.command import ebcm

FOLDER = Path(__file__).parents[4] / "shared" / "materials"
pytestmark = pytest.mark.skipif(
    not FOLDER.is_dir(), reason="the published material files are not ours to ship"
)


def paths(pattern, *parts):
    return [str(FOLDER / pattern.format(part)) for part in parts]


@pytest.fixture
def run(tmp_path, session_cluster):
    def run(**spec):
        (tmp_path / "spec.json").write_text(json.dumps(spec))
        options = ["--no-prefect", "--scheduler", session_cluster.address]
        done = ebcm("run", tmp_path / "spec.json", "--store", tmp_path / "a.zarr", *options)
        assert done.status == 0, done
        return open_sweep(tmp_path / "a.zarr").squeeze().load()

    return run


# Handbook values.
@pytest.mark.parametrize(
    ("name", "nm", "n", "within"),
    [
        ("N-BK7.yml", 587.56, 1.5168, 1e-5),
        ("calcite-Ghosh-o.yml", 589.3, 1.6584, 1e-4),
        ("calcite-Ghosh-e.yml", 589.3, 1.4864, 3e-4),
        ("ktp-Kato-alpha.yml", 1064, 1.738, 1e-3),
        ("ktp-Kato-beta.yml", 1064, 1.745, 1e-3),
        ("ktp-Kato-gamma.yml", 1064, 1.830, 1e-3),
    ],
)
def test_formulas_give_the_known_indices(name, nm, n, within):
    index = read_optical_constants(FOLDER / name).index(np.array([nm]), "nm")
    assert index.real == pytest.approx(n, abs=within)


def test_glass_and_crystals(run):
    ds = run(
        wavelength=[450, 633, 1064],
        length_unit="nm",
        geometry={"a_over_c": 0.6, "b_over_c": 0.8, "radius": 100},
        material=[
            {"file": str(FOLDER / "N-BK7.yml")},
            {"name": "calcite", "files": paths("calcite-Ghosh-{}.yml", *"ooe")},
            {"name": "KTP", "files": paths("ktp-Kato-{}.yml", "alpha", "beta", "gamma")},
        ],
    )
    assert (ds.C_abs.sel(material="N-BK7") > 0).all()  # its k is about 1e-8
    assert (ds.C_abs.sel(material=["calcite", "KTP"]) == 0).all()


def test_gold_spheres_in_water_match_mie(run):
    ds = run(
        wavelength={"start": 450, "stop": 700, "step": 5},
        length_unit="nm",
        medium_index=1.33,
        incidence="kz_ex",
        geometry={"a_over_c": 1, "b_over_c": 1, "radius": 20},
        material={"file": str(FOLDER / "gold-Johnson.yml")},
    )
    text = (FOLDER / "gold-Johnson.yml").read_text("utf-8")
    um, n, k = np.loadtxt(text.split("data: |\n")[1].splitlines(), max_rows=49).T
    index = np.interp(ds.wavelength / 1000, um, n - 1j * k)
    q_ext = miepython.efficiencies_mx(index / 1.33, 2 * np.pi * 1.33 * 20 / ds.wavelength.values)[0]
    np.testing.assert_allclose(ds.C_ext, q_ext * np.pi * 20**2, rtol=1e-3)
    assert 520 <= ds.C_ext.idxmax() <= 530


def test_a_small_forsterite_grain_absorbs_as_three_dipoles(run):
    files = paths("forsterite-Suto-{}.lnk", *"xyz")
    ds = run(
        wavelength={"start": 8, "stop": 40, "num": 300, "log": True},
        length_unit="um",
        orientation_average=True,
        incidence="kz_ex",
        geometry={"a_over_c": 0.5, "b_over_c": 0.75, "radius": 0.01},
        material={"files": files},
    )
    squares, absorbed = np.array([0.25, 0.5625, 1]), 0
    for axis, file in enumerate(files):
        um, n, k = np.loadtxt(file, skiprows=14).T
        excess = np.interp(ds.wavelength, um, n + 1j * k) ** 2 - 1
        depolarization = 0.375 / 3 * elliprd(*np.roll(squares, 2 - axis))
        absorbed += (excess / (1 + depolarization * excess)).imag / 3
    volume = 4 / 3 * np.pi * 0.01**3
    np.testing.assert_allclose(ds.C_abs_avg, 2 * np.pi / ds.wavelength * volume * absorbed, 3e-3)
