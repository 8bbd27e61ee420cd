"""`compute` gives what the solver gives, under the right labels."""

import subprocess
import sys

import miepython
import numpy as np
import pytest
from numpy.testing import assert_allclose

from ebcm_core import CANONICAL_WAVES, Alignment, Core, Ellipsoid, InputError, Material, solve
from sweeps import compute
from tests.support.sweeping import small_spec


def test_coated_rods_in_water():
    ds = compute(
        {
            "wavelength": [600, 900],
            "length_unit": "nm",
            "medium_index": 1.33,
            "incidence": ["kx_ez", "kz_ex"],
            "orientation_average": True,
            "surface_average": True,
            "surface_fields": {"theta": [0, 50, 90], "phi": [0, 30]},
            "geometry": {"core_a": 20, "core_c": 30, "shell_thickness": [10, 20]},
            "material": {"n": 1.45, "k": 0.05, "core": {"eps_r": ["-10+2j", "4+1j"]}},
        }
    )
    cell = ds.isel(geometry=1, material=0).sel(wavelength=900, incidence="kz_ex")
    core, wave = Core(Material((-10 + 2j) / 1.33**2), (0.4, 0.4, 0.6)), CANONICAL_WAVES["kz_ex"]
    shell, k0c = Material(((1.45 + 0.05j) / 1.33) ** 2), 2 * np.pi * 1.33 * 50 / 900
    direct = solve(Ellipsoid(0.8, 0.8), shell, k0c, tol=1e-5, core=core)
    means, area = direct.surface_average(wave), np.pi * 50**2
    expected = {
        "C_ext": direct.efficiencies(wave).Q_ext * area,
        "C_abs_core": direct.core_absorption(wave) * area,
        "C_abs_core_avg": direct.core_absorption() * area,
        "surface_E2": means.E2,
        "surface_E4": means.E4,
        "surface_E2_max": means.E2_max,
    }
    assert {name: cell[name].item() for name in expected} == pytest.approx(expected, rel=1e-3)
    assert cell.C_abs_core < 0.99 * cell.C_abs
    at, fields = cell.sel(surface_theta=50, surface_phi=30), direct.surface_fields(wave, 50, 30)
    assert_allclose([at.surface_E, at.surface_H], [fields.E, fields.H], atol=2e-3)


@pytest.mark.parametrize(
    ("table", "alignment"),
    [
        ({}, Alignment.perfect()),
        ({"tilt_std": [5, 20], "axis": "x"}, Alignment.gaussian(20, "x")),
        ({"tilts": [0, 60], "density": [1, 3]}, Alignment.tabulated([0, 60], [1, 3])),
        (
            {"tilts": [0, 60], "weights": [1, 3], "axis": [1, 0, 1]},
            Alignment.discrete([0, 60], [1, 3], (1, 0, 1)),
        ),
    ],
)
def test_aligned_particles(table, alignment):
    table = table | {"zenith": [30, 90], "theta": [20, 70, 100], "phi": [0, 40]}
    ds = compute(small_spec(k0c=[0.5, 1], tol=1e-6, aligned=table))
    cell = ds.isel(geometry=0, material=0, alignment=-1).sel(
        k0c=1, zenith=30, lab_theta=70, lab_phi=40
    )
    direct = solve(Ellipsoid(0.5, 0.75), Material(2 + 0.2j), 1, tol=1e-6).aligned(
        alignment, zenith=30
    )
    for name in "extinction_matrix", "absorption_vector", "backscatter_matrix":
        assert_allclose(cell[name], getattr(direct, name), atol=1e-7)
    assert_allclose(cell.phase_matrix, direct.phase_matrix(70, 40), atol=1e-7)


def test_a_spheres_whole_expansion_and_its_lidar_ratio_match_mie():
    light = {"wavelength": 2 * np.pi, "length_unit": "um", "tol": 1e-8}
    sphere = {"geometry": {"aspect_ratio": 1, "radius": [1, 12]}, "material": {"n": 1.5, "k": 0.01}}
    ds = compute(light | sphere | {"expansion_coefficients": True}).isel(geometry=1).squeeze()
    q_ext, _, q_back, _ = miepython.efficiencies_mx(1.5 - 0.01j, 12)
    cosines = np.linspace(-1, 1, 9)
    phase = miepython.i_unpolarized(1.5 - 0.01j, 12, cosines, norm="one") * 4 * np.pi
    alpha1 = ds.expansion_coefficients.sel(coefficient="alpha1").values
    assert_allclose(np.polynomial.legendre.legval(cosines, alpha1), phase, 1e-6)
    assert_allclose(
        [ds.lidar_ratio, ds.C_b_avg], [4 * np.pi * q_ext / q_back, q_back * np.pi * 144], 1e-6
    )


def test_a_flagged_point_is_nan_with_a_warning():
    with pytest.warns(UserWarning, match="1 of 2 points have no values.*the limit is 0.02 GB"):
        ds = compute(small_spec(k0c=[0.1, 60], memory_limit_gb=0.02)).squeeze()
    assert ds.Q_ext.isnull().all("incidence").values.tolist() == [False, True]
    assert ds.replay.values[1].startswith("ebcm solve")


def test_results_too_large_for_memory_are_refused():
    pattern = {"theta": {"start": 0, "stop": 180, "num": 100_000}}
    with pytest.raises(InputError, match="holds them in memory"):
        compute(small_spec(1000, pattern=pattern))


def test_it_needs_neither_a_cluster_nor_prefect_and_writes_nothing(tmp_path):
    script = (
        f"import sys, sweeps; sweeps.compute({small_spec(1)}).ebcm.converged(); "
        "print({'distributed', 'prefect'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path) == b"set()\n"
    assert not list(tmp_path.iterdir())
