"""Whether an average says how far it can be trusted, against values that are known otherwise."""

import miepython
import numpy as np
import pytest
from scipy import integrate, special, stats

from ebcm_core import InputError
from storage import AverageWarning, ShapeDistribution, SizeDistribution
from sweeps import compute

pytestmark = pytest.mark.filterwarnings("error::storage.AverageWarning")

SMALL = {
    "wavelength": 100,
    "length_unit": "um",
    "incidence": "kz_ex",
    "orientation_average": True,
    "material": {"n": 1.7, "k": 0.03},
}


def spheres(radii, **more):
    return compute(SMALL | {"geometry": {"aspect_ratio": 1, "radius": radii}} | more)


def share(function, low, high):
    """Return the share of an integral over all positive values that lies in a range."""
    parts = [integrate.quad(function, *ends)[0] for ends in ((0, low), (low, high), (high, np.inf))]
    return parts[1] / sum(parts)


def test_a_function_with_no_lower_end_is_followed_past_the_upper_one():
    ds = spheres(np.geomspace(0.005, 0.1, 60))
    with pytest.warns(AverageWarning, match="55.9% of its volume.*radius above 0.1"):
        mix = ds.ebcm.average("radius", density=lambda r: r**-3.5 * np.exp(-r / 0.25))
    below, within = special.erf(np.sqrt([0.02, 0.4]))
    assert mix.volume_coverage.item() == pytest.approx((within - below) / (1 - below))
    assert ds.ebcm.average("radius", density=lambda r: r**-3.5).volume_coverage == 1


@pytest.mark.parametrize(
    ("over", "geometry", "axes"),
    [
        ("c", {"a": 0.5}, lambda c: (0.5, c)),
        ("aspect_ratio", {"c": 0.5}, lambda ratio: (0.5 / ratio, 0.5)),
        ("aspect_ratio", {"radius": 0.5}, lambda ratio: 0.5 * ratio ** np.array([-1 / 3, 2 / 3])),
        ("core_a", {"core_c": 1, "shell_thickness": 0.5}, lambda a: (a + 0.5, 1.5)),
    ],
)
@pytest.mark.parametrize("form", [lambda frozen: frozen, lambda frozen: frozen.pdf])
def test_coverage_is_of_the_particles_real_area_and_volume(over, geometry, axes, form):
    sizes = stats.lognorm(0.4)
    material = SMALL["material"] | ({"core": {"n": 2}} if over == "core_a" else {})
    geometry = geometry | {over: np.linspace(0.6, 1.6, 6)}
    ds = compute(SMALL | {"geometry": geometry, "material": material, "tol": 0.01})
    mix = ds.ebcm.average(over, density=form(sizes), warn_about=())

    def surface(value):
        a, c = axes(value)
        return 2 * np.pi * a**2 * (1 + (c / a) ** 2 * special.hyp2f1(0.5, 1, 1.5, 1 - (c / a) ** 2))

    for name, moment in {
        "number": lambda value: 1,
        "area": surface,
        "volume": lambda value: axes(value)[0] ** 2 * axes(value)[1],
    }.items():
        known = share(lambda value, moment=moment: sizes.pdf(value) * moment(value), 0.6, 1.6)
        assert mix[f"{name}_coverage"].item() == pytest.approx(known, rel=1e-4), name


def test_the_tails_that_scatter_and_that_hold_the_number_are_reported():
    ds, sizes = spheres(np.geomspace(0.025, 1.1, 30)), SizeDistribution.lognormal(0.05, 2)
    with pytest.warns(AverageWarning, match="of its scattering, which affects Q_sca_avg") as caught:
        mix = ds.ebcm.average("radius", density=sizes)
    assert "84.1% of its number, which affects C_ext_avg" in str(caught[0].message)
    ends = np.log([0.5, 22]) / np.log(2)
    for name, power in ("number", 0), ("absorption", 3), ("scattering", 6):
        known = np.ptp(stats.norm.cdf(ends - power * np.log(2)))
        assert mix[f"{name}_coverage"].item() == pytest.approx(known, rel=0.01)
    ds.ebcm.opacities(3).ebcm.average("radius", density=sizes, warn_about="kappa_abs_avg")


def test_large_particles_are_not_judged_by_the_sixth_power():
    ds = spheres(np.linspace(0.5, 16, 60), wavelength=2 * np.pi, material={"n": 1.5, "k": 0.5})
    mix = ds.ebcm.average("radius", density=SizeDistribution.lognormal(4, 1.5), warn_about="albedo")
    radii = np.linspace(0.05, 60, 1200)
    sections = miepython.efficiencies_mx(1.5 - 0.5j, radii)[1] * radii**2
    terms = sections * stats.lognorm(np.log(1.5), scale=4).pdf(radii)
    assert 1 - mix.scattering_coverage.item() == pytest.approx(
        terms[radii > 16].sum() / terms.sum(), rel=0.3
    )


@pytest.fixture(scope="module")
def drops():
    spec = {"wavelength": 100, "length_unit": "mm", "aligned": {}, "material": {"n": 9, "k": 1}}
    return spheres(np.geomspace(0.07, 1.5, 24), **spec)


def test_a_concentration_counts_the_whole_distribution_in_either_order(drops):
    sizes = SizeDistribution.lognormal(0.12, 1.5)
    direct = drops.ebcm.radar(sizes, concentration=1000)
    staged = drops.ebcm.average("radius", density=sizes, warn_about=()).ebcm.radar(
        concentration=1000
    )
    factor = abs(((9 + 1j) ** 2 - 1) / ((9 + 1j) ** 2 + 2)) ** 2 / 0.93
    known = 10 * np.log10(1000 * factor * 0.24**6 * np.exp(18 * np.log(1.5) ** 2))
    assert direct.number_coverage < 0.92
    assert [direct.Zh.item(), staged.Zh.item()] == pytest.approx([known, known], abs=0.03)


def test_a_selection_that_drops_the_size_keeps_its_echo(drops):
    kept, dropped = (drops.isel(geometry=3, drop=drop) for drop in (False, True))
    known = kept.ebcm.radar(concentration=10).Zh.item()
    assert dropped.ebcm.radar(concentration=10).Zh.item() == pytest.approx(known)
    with pytest.raises(InputError, match="drop=True"):
        dropped.ebcm.opacities(1)
    with pytest.raises(InputError, match="drop=True"):
        drops.ebcm.equal_volume().isel(geometry=3, drop=True).ebcm.radar(concentration=10)


def absorption_per_volume(distribution, count, eps):
    """Return the mixture of tiny grains, and its absorption and stated error over k·V."""
    geometry = distribution.geometry(count) | {"radius": 1e-4}
    ds = compute(SMALL | {"wavelength": 2 * np.pi, "geometry": geometry, "material": {"eps": eps}})
    mix = ds.ebcm.average("shape", density=distribution)
    scale = (mix.mean_area / mix.mean_volume).item()
    return mix, mix.Q_abs_avg.item() * scale, mix.Q_abs_avg_error.item() * scale


@pytest.mark.parametrize("count", [20, 100])
def test_a_conductors_error_covers_the_needles_that_the_sweep_lacks(count):
    eps = 10 + 1000j
    with pytest.warns(AverageWarning, match="too coarse"):
        _, found, stated = absorption_per_volume(ShapeDistribution.cde(True), count, [eps] * 3)
    real = abs(found - (2 * eps / (eps - 1) * np.log(eps)).imag)  # Bohren and Huffman, 12.2
    assert real < stated < 5 * real


def test_ordered_shapes_do_not_pass_for_a_crystals_distribution():
    eps = np.array([2 + 0.1j, 2.5 + 0.1j, 6 + 3j])
    with pytest.warns(AverageWarning) as caught:
        mix, found, stated = absorption_per_volume(ShapeDistribution.cde2(True), 20, eps.tolist())
    known = integrate.quad(
        lambda L: 20 * L * (1 - L) ** 3 * (1 / (L + 1 / (eps - 1))).imag.mean(), 0, 1
    )[0]
    assert "ordered=False" in str(caught[0].message)
    assert 0.2 * known < abs(found - known) < stated
    assert mix.volume_coverage.item() == pytest.approx(1 / 6, rel=0.01)


@pytest.mark.parametrize(("step", "median"), [(0.43, 3.5), (0.45, 2.5), (0.47, 2.5)])
def test_steps_that_alias_the_ripple_of_a_high_index_are_charged(step, median):
    radii, sizes = step * np.arange(1, 25), SizeDistribution.lognormal(median, 1.3)
    ds = spheres(radii, wavelength=2 * np.pi, material={"n": 2.6, "k": 0.02})
    mix = ds.ebcm.average("radius", density=sizes, warn_about=())
    fine = np.linspace(radii[0], radii[-1], 1500)
    ext, sca, back, _ = miepython.efficiencies_mx(2.6 - 0.02j, fine)
    for name, values in {"ext": ext, "sca": sca, "abs": ext - sca, "b": back}.items():
        known = np.average(values, weights=sizes.number(fine) * fine**2)
        assert abs(mix[f"Q_{name}_avg"].item() - known) < mix[f"Q_{name}_avg_error"].item(), name


def test_a_warning_names_the_variable_the_wavelength_and_the_remedy():
    ds = spheres(np.geomspace(0.005, 0.25, 30), wavelength=[0.1, 10]).ebcm.opacities(3.3)
    mrn = SizeDistribution.power_law(-3.5, 0.005, 0.25)
    expected = r"in Q_b_avg at wavelength = 0.1 um.*Sweep more values of radius"
    with pytest.warns(AverageWarning, match=expected):
        ds.ebcm.average("radius", density=mrn)
    with pytest.raises(InputError, match="has no 'kapa'"):
        ds.ebcm.average("radius", density=mrn, warn_about="kapa")


def test_a_variable_of_the_users_own_is_not_dropped_in_silence():
    ds = spheres([0.1, 0.2])
    ds = ds.assign(Q_mine=2 * ds.Q_ext_avg, C_mine=2 * ds.C_ext_avg, mine=ds.g)
    with pytest.warns(AverageWarning, match="leaves out mine:"):
        mixture = ds.ebcm.average("radius")
    assert "mine" not in mixture
    np.testing.assert_allclose(mixture.Q_mine, 2 * mixture.Q_ext_avg, rtol=1e-12)
    np.testing.assert_allclose(mixture.C_mine, 2 * mixture.C_ext_avg, rtol=1e-12)


def test_array_weights_follow_the_specs_order_of_k0c():
    spec = {"k0c": [0.3, 0.1, 0.2], "geometry": {"aspect_ratio": 1}, "material": {"n": 1.5}}
    ds = compute(spec)
    np.testing.assert_allclose(ds.ebcm.average("k0c", [1, 0, 0]).Q_ext, ds.Q_ext.sel(k0c=0.3))
