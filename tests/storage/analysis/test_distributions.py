"""Averages over distributions, against integrals that are known otherwise."""

import miepython
import numpy as np
import pytest
import xarray as xr
from scipy import stats
from scipy.integrate import simpson

from ebcm_core import InputError
from storage import AverageWarning, ShapeDistribution, SizeDistribution
from storage.analysis.populations.interpolation import distribution_rule
from sweeps import compute

quiet = pytest.mark.filterwarnings("error::storage.AverageWarning")
coarse = pytest.mark.filterwarnings("ignore:The grid is too coarse")

INDEX, WAVELENGTH = 1.53 + 0.02j, 2 * np.pi
SPHERES = {
    "wavelength": WAVELENGTH,
    "length_unit": "um",
    "tol": 1e-7,
    "incidence": "kz_ex",
    "orientation_average": True,
    "material": {"n": INDEX.real, "k": INDEX.imag},
}
MODE = SizeDistribution.lognormal(1, 1.4)


def spheres(radii, **more):
    return compute(SPHERES | {"geometry": {"aspect_ratio": 1, "radius": radii}} | more)


@pytest.fixture(scope="module")
def fine():
    return spheres(np.linspace(0.1, 8, 80), scattering_angles=[0, 60, 180])


@pytest.fixture(scope="module")
def ten():
    return spheres(np.geomspace(0.005, 0.25, 10))


@pytest.fixture(scope="module")
def mie():
    """Radii, and C_ext, C_sca, C_b and g·C_sca of another program."""
    radii = np.linspace(0.1, 8, 633)
    q_ext, q_sca, q_b, g = miepython.efficiencies_mx(INDEX.conjugate(), radii)
    return radii, np.pi * radii**2 * np.array([q_ext, q_sca, q_b, g * q_sca])


def mie_mixture(mie, number, step=1):
    stop = (79 // step) * step * 8 + 1
    radii, sections = mie[0][:stop], mie[1][:, :stop]
    ext, sca, back, moment, area, count = simpson(
        number(radii) * np.vstack([sections, np.pi * radii**2, np.ones(stop)]), x=radii
    )
    return {
        "C_ext_avg": ext / count,
        "C_b_avg": back / count,
        "Q_sca_avg": sca / area,
        "g": moment / sca,
        "albedo": sca / ext,
        "lidar_ratio": 4 * np.pi * ext / back,
    }


@coarse
@pytest.mark.parametrize("step", [1, 2, 4, 8])
@pytest.mark.parametrize(
    ("density", "number"),
    [
        (MODE, stats.lognorm(np.log(1.4)).pdf),
        (SizeDistribution.gamma(2, 0.05), stats.gamma(18, scale=0.1).pdf),
        (stats.weibull_min(3, scale=2), stats.weibull_min(3, scale=2).pdf),
        (stats.lognorm(0.3, scale=1.5).pdf,) * 2,
    ],
    ids=["lognormal", "gamma", "scipy", "function"],
)
def test_spheres_match_a_mie_integration_within_the_stated_error(fine, mie, density, number, step):
    mix = fine.isel(geometry=slice(None, None, step)).ebcm.average("radius", density=density)
    for name, known in mie_mixture(mie, number, step).items():
        assert abs(mix[name].item() - known) <= mix[name + "_error"].item() + 1e-7 * known, name
    assert step > 1 or mix.quadrature_error < 0.01


@pytest.mark.parametrize("seed", range(4))
def test_the_stated_error_bounds_the_real_one_on_any_grid(seed):
    """The model has a Rayleigh regime, a ripple that dies away, and a geometric limit."""

    def section(x):
        return x**6 / (1 + x**4) * (1 + 0.4 * np.sin(3 * x) * np.exp(-x / 8))

    random = np.random.default_rng(seed)
    for _ in range(20):
        high, count = random.uniform(1, 12), random.integers(12, 60)
        low, middle = high * 10 ** random.uniform([-3, -1.2], [-1.3, -0.2])
        inner = np.exp(random.uniform(np.log(low), np.log(high), count))
        for nodes, distribution in (
            (np.geomspace(low, high, count), SizeDistribution.power_law(-3.5, low, high)),
            (np.linspace(high, low, count), SizeDistribution.gamma(middle, 0.1)),
            (np.r_[low, inner, high], SizeDistribution.lognormal(middle, random.uniform(1.02, 2))),
        ):
            rule, values = distribution_rule("x", nodes, distribution, True), section(nodes)
            x = np.geomspace(low, high, 8001)
            known = simpson(distribution.number(x) * section(x), x=x) / simpson(
                distribution.number(x), x=x
            )
            mean, error = (
                each(xr.Variable("x", values)).item() for each in (rule.mean, rule.error)
            )
            assert abs(mean - known) <= error + 1e-9 * known


@quiet
def test_ten_logarithmic_radii_give_the_moments_of_a_power_law(ten):
    def moment(power):
        return (0.25 ** (power - 2.5) - 0.005 ** (power - 2.5)) / (power - 2.5)

    mix = ten.ebcm.average("radius", density=SizeDistribution.power_law(-3.5, 0.005, 0.25))
    assert mix.mean_volume == pytest.approx(4 / 3 * np.pi * moment(3) / moment(0), rel=1e-10)
    assert mix.effective_radius == pytest.approx(moment(3) / moment(2), rel=1e-10)
    assert mix.area_coverage == mix.volume_coverage == pytest.approx(1)
    with pytest.warns(AverageWarning, match="too coarse"):
        plain = ten.ebcm.average("radius", density=lambda r: r**-3.5)
    assert (
        0.1
        < abs(plain.mean_volume / mix.mean_volume - 1)
        < plain.mean_volume_error / mix.mean_volume
    )


@coarse
def test_a_distribution_narrower_than_the_grid_is_interpolated(fine):
    mix = fine.ebcm.average("radius", density=SizeDistribution.lognormal(2.345, 1.00001))
    known = miepython.efficiencies_mx(INDEX.conjugate(), 2.345)[0]
    assert abs(mix.Q_ext_avg.item() - known) < mix.Q_ext_avg_error.item() < 0.01 * known


@coarse
@pytest.mark.parametrize("density", [MODE, stats.lognorm(np.log(1.4)), MODE.number])
def test_sizes_that_do_not_converge_are_reported(density):
    with pytest.warns(UserWarning, match="no values"):
        ds = spheres([*np.linspace(0.1, 1.1, 11), 300], memory_limit_gb=0.01, method="ebcm")
    with pytest.warns(AverageWarning, match="cover too little"):
        mix = ds.ebcm.converged().ebcm.average("radius", density=density)
    width = np.log(1.4)
    for name, power in ("area_coverage", 2), ("volume_coverage", 3):
        assert mix[name] == pytest.approx(stats.norm.cdf(np.log(1.1) / width - power * width))
    with pytest.warns(AverageWarning, match="cover too little"):
        assert ds.ebcm.average("radius", density=lambda r: 1 / r).Q_ext_avg.isnull()
    with pytest.warns(AverageWarning, match="cover too little"):
        ds.ebcm.converged().ebcm.average("radius", density=lambda r: r**-3.5)


def grains(distribution, count, eps, size):
    spec = {"incidence": "kz_ex", "orientation_average": True, "material": {"eps": eps}}
    geometry = distribution.geometry(count)
    if size == "k0c":
        return compute(spec | {"k0c": 1e-4, "geometry": geometry})
    lengths = {"wavelength": 2 * np.pi, "length_unit": "um"}
    return compute(spec | lengths | {"geometry": geometry | {"radius": size}})


@coarse
@pytest.mark.parametrize(
    ("distribution", "eps", "size"),
    [
        (ShapeDistribution.cde(ordered=True), [3 + 2j] * 3, 1e-4),
        (ShapeDistribution.cde2(), [2 + 1j, -1 + 3j, 6 + 2j], "k0c"),
    ],
    ids=["CDE", "CDE2 of a crystal"],
)
def test_small_ellipsoids_have_the_absorption_of_the_closed_forms(distribution, eps, size):
    mix = grains(distribution, 24, eps, size).ebcm.average("shape", density=distribution)
    eps = np.array(eps)
    if distribution.power:
        factor = np.linspace(0, 1, 2001)[:, None]
        series = simpson(
            20 * factor * (1 - factor) ** 3 / (factor + 1 / (eps - 1)), x=factor[:, 0], axis=0
        )
    else:  # Bohren and Huffman, section 12.2
        series = 2 * eps / (eps - 1) * np.log(eps) - 2
    per_volume = (mix.mean_area / mix.mean_volume).item()
    miss = abs(mix.Q_abs_avg.item() * per_volume - series.imag.mean())
    assert miss < mix.Q_abs_avg_error.item() * per_volume < 0.2 * series.imag.mean()
    assert miss < 0.01 * series.imag.mean()


@coarse
def test_sizes_and_shapes_average_in_either_order():
    shapes, sizes = ShapeDistribution.cde2(True), SizeDistribution.power_law(-3.5, 0.01, 0.04)
    ds = grains(shapes, 6, [3 + 1j] * 3, [0.01, 0.02, 0.04]).ebcm.equal_volume()
    one = ds.ebcm.average("radius", density=sizes).ebcm.average("shape", density=shapes)
    other = ds.ebcm.average("shape", density=shapes).ebcm.average("radius", density=sizes)
    for name in "Q_abs_avg", "lidar_ratio", "effective_radius", "mean_volume":
        assert one[name].item() == pytest.approx(other[name].item())
    assert (
        one.Q_sca_avg_error > 0.5 * ds.ebcm.average("radius", density=sizes).Q_sca_avg_error.min()
    )


@coarse
def test_stout_shapes_alone_do_not_pass_for_the_whole_distribution():
    ratios = [0.8, 0.9, 1, 1.1]
    spec = {"k0c": 0.1, "geometry": {"a_over_c": ratios, "b_over_c": ratios}}
    ds = compute(spec | {"material": {"eps_r": "2+1j"}})
    with pytest.warns(AverageWarning, match="cover too little"):
        assert ds.ebcm.average("shape", density=ShapeDistribution.cde()).volume_coverage < 0.2
    with pytest.raises(InputError, match="a ≥ b ≥ c"):
        ds.ebcm.average("shape", density=ShapeDistribution.cde(ordered=True))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda ds: SizeDistribution.lognormal(1, 0.4), "above 1"),
        (lambda ds: SizeDistribution.gamma(1, 0.5), "below 0.5"),
        (lambda ds: SizeDistribution.power_law(-3, 2, 1), "empty"),
        (lambda ds: ShapeDistribution.cde().geometry(3), "from 6"),
        (
            lambda ds: ds.ebcm.average("radius", density=SizeDistribution.lognormal(500, 1.2)),
            "unit",
        ),
        (lambda ds: ds.ebcm.average("radius", density=stats.poisson(3)), "discrete"),
        (lambda ds: ds.ebcm.average("radius", density=stats.gamma), "its parameters"),
        (lambda ds: ds.ebcm.average("radius", density=3.3), "opacities"),
        (lambda ds: ds.ebcm.average("radius", density=ShapeDistribution.cde()), "over 'shape'"),
        (lambda ds: ds.ebcm.average("shape", density=ShapeDistribution.cde()), "has 1"),
    ],
)
def test_refusals(ten, call, cause):
    with pytest.raises(InputError, match=cause):
        call(ten)
