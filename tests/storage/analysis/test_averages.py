import numpy as np
import pytest
import xarray as xr
from scipy import stats
from scipy.integrate import simpson

from ebcm_core import InputError
from storage import AverageWarning, open_sweep


def test_a_mixture_obeys_the_identities_of_a_single_particle(full):
    mix = full.ebcm.average("geometry", [9, 4, 1, 0, 2, 3]).sel(wavelength=500).squeeze().compute()
    f11, f22 = (mix.scattering_matrix.values[:, i, i] for i in (0, 1))
    angle = np.radians(mix.scattering_angle.values)
    assert simpson(f11 * np.sin(angle), x=angle) / 2 == pytest.approx(1, rel=1e-6)
    assert simpson(f11 * np.sin(2 * angle), x=angle) / 4 == pytest.approx(float(mix.g), rel=1e-5)
    assert float(mix.Q_b_avg) == pytest.approx(f11[-1] * float(mix.Q_sca_avg))
    ratio = (f11[-1] - f22[-1]) / (f11[-1] + f22[-1])
    assert float(mix.linear_depolarization) == pytest.approx(ratio)
    assert float(mix.albedo) == pytest.approx(float(mix.C_sca_avg / mix.C_ext_avg))
    np.testing.assert_allclose(mix.Q_ext * mix.mean_area, mix.C_ext)
    assert not {"t_matrix", "E", "amplitude", "status"} & set(mix)


def test_cross_sections_are_means_by_number(full):
    weights = xr.DataArray([3, 1, 0], coords={"radius": [100, 40, 60]})
    each = full.ebcm.unstack().C_abs
    expected = 0.75 * each.sel(radius=100) + 0.25 * each.sel(radius=40)
    np.testing.assert_allclose(full.ebcm.average("radius", weights).C_abs, expected)


@pytest.mark.parametrize("view", [lambda ds: ds, lambda ds: ds.ebcm.equal_volume()])
def test_averaging_in_two_steps_equals_one(full, view):
    steps = view(full).ebcm.average("radius", [1, 2, 3]).ebcm.average("a_over_c", [1, 4])
    once = view(full).ebcm.average(["radius", "a_over_c"], np.outer([1, 2, 3], [1, 4]))
    for name in once:
        np.testing.assert_allclose(steps[name], once[name], atol=1e-14, err_msg=name)


def test_a_power_law_of_small_spheres_has_its_analytic_efficiency(solved):
    spec = {
        "k0c": {"start": 0.01, "stop": 0.001, "num": 41, "log": True},
        "incidence": "kz_ex",
        "geometry": {"a_over_c": 1, "b_over_c": 1},
        "material": {"eps_r": "2+1j"},
    }
    mix = open_sweep(solved(spec)).ebcm.average("k0c", density=lambda x: x**-3.5)
    # Q_abs = 4x·Im((ε − 1)/(ε + 2)), weighted by x² and the density.
    mean_size = (0.01**0.5 - 0.001**0.5) / (0.001**-0.5 - 0.01**-0.5)
    assert mix.Q_abs.values.item() == pytest.approx(4 * mean_size * 3 / 17, rel=1e-3)


def test_two_crossed_waves_average_to_unpolarised_light(full):
    unpolarised = full.ebcm.average("incidence")
    k = 2 * np.pi * 1.2 / full.wavelength
    s11 = full.mueller.sel(incidence="kz_ex", stokes_out="I", stokes_in="I")
    np.testing.assert_allclose(unpolarised.Q_D, 4 * s11 / (k * full.c) ** 2)


def test_a_flagged_point_spoils_the_average_unless_it_has_no_weight(flagged):
    with pytest.warns(AverageWarning, match="cover too little"):
        assert flagged.ebcm.average("k0c").Q_ext.isnull().all()
    assert flagged.ebcm.average("k0c", [1, 1, 0]).Q_ext.notnull().all()


def test_a_selection_without_its_shape_still_averages(shapes):
    one = shapes.isel(geometry=3)
    bare = one.reset_coords(drop=True).ebcm.average("k0c")
    np.testing.assert_array_equal(bare.Q_ext, one.ebcm.average("k0c").Q_ext)
    assert bare.mean_volume.isnull()


@pytest.mark.filterwarnings("ignore::storage.AverageWarning")
def test_a_function_of_two_parameters_gets_the_trapezoid_rule_and_an_error(shapes):
    mix = shapes.ebcm.average(["a_over_c", "b_over_c"], density=lambda a, b: a * b**2)
    grid = shapes.ebcm.unstack("a_over_c", "b_over_c")
    number = grid.a_over_c * grid.b_over_c**2
    total, count = (f.integrate(["a_over_c", "b_over_c"]) for f in (grid.Q_ext * number, number))
    np.testing.assert_allclose(mix.Q_ext, (total / count).transpose(*mix.Q_ext.dims))
    total, count = (
        f.reduce(simpson, "a_over_c").reduce(simpson, "b_over_c")
        for f in (grid.Q_ext * number, number)
    )
    assert (abs(mix.Q_ext - total / count) < mix.Q_ext_error).all()


@pytest.mark.filterwarnings("ignore::storage.AverageWarning")
def test_a_sweep_too_large_to_read_at_once_gives_the_same(shapes, monkeypatch):
    eager = shapes.ebcm.average("b_over_c", density=stats.norm(1.25, 0.05))
    monkeypatch.setattr("storage.analysis.averages._SMALL", 0)
    lazy = shapes.ebcm.average("b_over_c", density=stats.norm(1.25, 0.05))
    assert lazy.Q_ext.chunks
    xr.testing.assert_allclose(lazy.compute(), eager)


@pytest.mark.parametrize(
    ("over", "options", "cause"),
    [
        ("radius", {"weights": [1, 2]}, "shape"),
        ("radius", {"weights": [1, -2, 3]}, "not negative"),
        ("radius", {"weights": [0, 0, 0]}, "not all zero"),
        ("radius", {"weights": xr.DataArray([1], coords={"radius": [40]})}, "for each radius"),
        ("geometry", {"density": np.exp}, "use weights"),
        ("theta", {}, "give sizes, shapes"),
    ],
)
def test_refusals(full, over, options, cause):
    with pytest.raises(InputError, match=cause):
        full.ebcm.average(over, **options)


@pytest.mark.filterwarnings("ignore::storage.AverageWarning")
def test_sizes_can_be_averaged_once_the_wavelength_is_gone(full):
    def over_sizes(ds):
        return ds.ebcm.average("radius", density=lambda r: r**-3.5)

    expected = over_sizes(full.sel(wavelength=500))
    only_500 = full.wavelength.values == 500
    for ds in full.sel(wavelength=500, drop=True), full.ebcm.average("wavelength", only_500):
        mix = over_sizes(ds)
        np.testing.assert_allclose(mix.C_ext, expected.C_ext.transpose(*mix.C_ext.dims))
        assert mix.mean_area.units == expected.mean_area.units != "1"
