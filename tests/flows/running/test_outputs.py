"""What reaches the store is what the solver gives, under the right labels."""

import miepython
import numpy as np
import pytest
from numpy.testing import assert_allclose

from ebcm_core import CANONICAL_WAVES, Ellipsoid, InputError, Material, PlaneWave, solve
from flows import run_sweep
from storage import open_sweep
from tests.support.sweeping import EFFICIENCIES, assert_same_results, small_spec

OBLIQUE = {"name": "oblique", "theta": 40, "phi": 25, "polarization": "lcp"}
EVERYTHING = small_spec(
    k0c=[0.5, 1.5],
    tol=1e-6,
    incidence=["kz_ex", OBLIQUE],
    cross_check=True,
    orientation_average=True,
    scattering_angles=[0, 60, 180],
    t_matrix=True,
    pattern={"theta": [10, 70, 120], "phi": [0, 35], "mueller": True, "amplitude": True},
    fields={"points": [[0.1, 0.2, 0.3], [0, 3, 1]]},
)


@pytest.fixture(scope="module")
def everything(client, tmp_path_factory):
    store = tmp_path_factory.mktemp("outputs") / "all.zarr"
    assert run_sweep(EVERYTHING, store, scheduler=client, prefect=False).exit_status == 0
    return store


@pytest.mark.parametrize("points_per_task", [1, 5, "auto"])
def test_each_cell_holds_its_own_points_efficiencies(client, tmp_path, points_per_task):
    geometries = [{"a_over_c": [0.5, 0.8], "b_over_c": 0.7}]
    materials = [{"eps_r": ["2+0.2j", 3]}, {"eps_r": 2, "mu_r": 1.05, "alpha_x": 1.1}]
    spec = small_spec(k0c=[0.3, 1, 2], geometry=geometries, material=materials)
    store = tmp_path / "a.zarr"
    run_sweep(spec, store, scheduler=client, prefect=False, points_per_task=points_per_task)
    ds = open_sweep(store).load()
    for g, m, s in np.ndindex(2, 3, 3):
        cell = ds.isel(geometry=g, material=m, k0c=s)
        material = Material(cell.eps_r.item(), cell.mu_r.item(), cell.alpha_x.item())
        solution = solve(Ellipsoid(cell.a_over_c.item(), 0.7), material, cell.k0c.item())
        assert (cell.status, cell.n_max, cell.method) == (1, solution.n_max, 1)
        for label, wave in CANONICAL_WAVES.items():
            stored = [cell[name].sel(incidence=label) for name in EFFICIENCIES]
            expected = [getattr(solution.efficiencies(wave), name) for name in EFFICIENCIES]
            assert_allclose(stored, expected, rtol=1e-10)


def test_cross_sections_of_a_sphere_in_water_match_lorenz_mie(client, tmp_path):
    spec = {
        "wavelength": [450, 600],
        "length_unit": "nm",
        "medium_index": 1.33,
        "tol": 1e-7,
        "orientation_average": True,
        "geometry": [{"a_over_c": 1, "b_over_c": 1, "c": [40, 90]}],
        "material": [{"n": 0.5, "k": 2.4}],
    }
    run_sweep(spec, tmp_path / "a.zarr", scheduler=client, prefect=False)
    ds = open_sweep(tmp_path / "a.zarr").isel(material=0).load()
    assert ds.C_ext.units == ds.C_abs_avg.units == "nm^2"
    for g, s in np.ndindex(2, 2):
        cell, radius = ds.isel(geometry=g, wavelength=s), ds.c.values[g]
        size = 2 * np.pi * 1.33 * radius / cell.wavelength.item()
        q_ext, q_sca, _, asymmetry = miepython.efficiencies_mx((0.5 - 2.4j) / 1.33, size)
        area = np.pi * radius**2
        assert_allclose(cell.C_ext, q_ext * area, rtol=1e-6)
        assert_allclose(cell.C_sca_avg, q_sca * area, rtol=1e-6)
        assert_allclose(cell.C_abs, (q_ext - q_sca) * area, rtol=1e-6)
        assert_allclose(cell.g, asymmetry, atol=1e-6)


def test_optional_outputs_are_stored_under_their_labels(everything):
    cell = open_sweep(everything).sel(k0c=0.5, incidence="oblique").squeeze().load()
    wave = PlaneWave.from_angles(40, 25, "lcp")
    solution = solve(Ellipsoid(0.5, 0.75), Material(2 + 0.2j), 0.5, tol=1e-9, outputs=["t_matrix"])
    average, t_matrix = solution.orientation_average(), solution.t_matrix
    direction, modes = cell.sel(theta=70, phi=35), 2 * cell.n_max.item() * (cell.n_max.item() + 2)
    pairs = [
        (direction.Q_D, solution.Q_D(wave, 70, 35)),
        (direction.mueller, solution.mueller_matrix(wave, 70, 35)),
        (direction.amplitude, solution.amplitude_matrix(wave, 70, 35)),
        (cell.scattering_matrix.sel(scattering_angle=60), average.scattering_matrix(60)),
        (cell.Q_b_avg, average.Q_b),
        (cell.albedo, average.albedo),
        (cell.E.isel(field_point=0), solution.fields(wave, [0.1, 0.2, 0.3]).E),
        (cell.H.isel(field_point=1), solution.fields(wave, [0, 3, 1]).H),
        (cell.t_matrix[:modes, :modes], t_matrix.array[:modes, :modes]),
    ]
    for stored, expected in pairs:
        assert_allclose(stored, expected, atol=1e-5 * np.abs(expected).max(), equal_nan=False)
    assert cell.cross_check < 2e-6
    assert cell.t_matrix[modes:].isnull().all()
    for name in ("degree", "order", "polarization"):
        assert cell[name].values[:modes].tolist() == list(getattr(t_matrix, name)[:modes])


def test_every_output_can_be_reused(everything, tmp_path):
    summary = run_sweep(EVERYTHING, tmp_path / "a.zarr", reuse=everything, prefect=False)
    assert (summary.reused, summary.computed) == (2, 0)
    assert_same_results(everything, tmp_path / "a.zarr", rtol=0)


def test_reuse_picks_waves_and_angles_by_value(everything, tmp_path):
    fewer = small_spec(
        k0c=1.5,
        incidence=[OBLIQUE | {"name": "renamed"}],
        pattern={"theta": [120, 10], "phi": 35},
        fields={"points": [[0, 3, 1]]},
    )
    assert run_sweep(fewer, tmp_path / "a.zarr", reuse=everything, prefect=False).reused == 1
    old = open_sweep(everything).sel(k0c=1.5, incidence="oblique", phi=35).squeeze()
    new = open_sweep(tmp_path / "a.zarr").squeeze()
    assert new.Q_D.values.tolist() == old.Q_D.sel(theta=[120, 10]).values.tolist()
    assert new.E.values.tolist() == old.E.values[1].tolist()


def test_the_store_records_the_method_of_each_point(client, tmp_path):
    spec = small_spec(k0c=0.5, material=[{"eps_r": 2}, {"eps": [2, 2.2, 2.4]}])
    for method, expected in ((None, ["ebcm", "surface"]), ("volume", ["volume", "volume"])):
        run_sweep(spec, tmp_path / str(method), scheduler=client, prefect=False, method=method)
        stored = open_sweep(tmp_path / str(method)).method
        assert [stored.flag_meanings.split()[code] for code in stored.values.ravel()] == expected


def test_t_matrices_count_towards_the_limit_on_a_stores_size(tmp_path):
    spec = small_spec(k0c={"start": 20, "stop": 30, "num": 50_000}, t_matrix=True)
    with pytest.raises(InputError, match=r"would take about .* TB; the limit is 1 TB"):
        run_sweep(spec, tmp_path / "a.zarr")
    assert not (tmp_path / "a.zarr").exists()
