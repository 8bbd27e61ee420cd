"""What radar, astronomy and radiative transfer take from a population."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

from ebcm_core import Ellipsoid, InputError, Material, polarizability
from storage import AverageWarning, Rain, SizeDistribution
from sweeps import compute
from tests.ebcm_core.cases import reference_cases

quiet = pytest.mark.filterwarnings("error::storage.AverageWarning")

PEER = reference_cases("pytmatrix")["rain"]
SMALL = {"wavelength": 1000, "length_unit": "um", "incidence": "kz_ex", "orientation_average": True}


def drops(radii, unit="mm", per_mm=1):
    geometry = {"radius": per_mm * radii, "aspect_ratio": Rain.aspect_ratio(radii), "zip": True}
    return compute(
        {
            "wavelength": per_mm * PEER["wavelength_mm"],
            "length_unit": unit,
            "incidence": "kx_ez",
            "aligned": {"tilt_std": PEER["tilt_std"]},
            "geometry": geometry,
            "material": dict(zip("nk", PEER["index"], strict=True)),
        }
    )


@pytest.fixture(scope="module")
def rain():
    return drops(np.linspace(0.05, 4, 80))


@pytest.mark.parametrize("case", PEER["cases"], ids=lambda case: str(case["D0_Nw_mu"]))
@quiet
def test_c_band_rain_matches_pytmatrix(rain, case):
    distribution = Rain.normalized_gamma(*case["D0_Nw_mu"])
    ours = rain.ebcm.radar(distribution)
    rough = drops(np.linspace(0.05, 4, 24), "cm", 0.1)
    with warnings.catch_warnings(action="ignore", category=AverageWarning):
        rough = rough.ebcm.radar(distribution)
    for name, known in case["values"].items():
        allowed = 1e-4 * (10 / np.log(10) if name in ("Zh", "Zv", "LDR") else abs(known))
        assert abs(ours[name].item() - known) < allowed, name
        assert abs(rough[name].item() - known) < rough[name + "_error"].item() + allowed, name


def test_a_mixture_with_a_concentration_gives_the_same_echo(rain):
    sizes = stats.gamma(4, scale=0.15)
    direct = rain.ebcm.equal_volume().ebcm.radar(sizes, concentration=500)
    mixture = rain.ebcm.average("radius", density=sizes)
    staged = mixture.ebcm.radar(concentration=500)
    for name in "Zh", "Zdr", "LDR", "Kdp", "rho_hv":
        assert staged[name].item() == pytest.approx(direct[name].item())
        assert staged[name + "_error"] >= 0.5 * direct[name + "_error"]


def test_a_small_sphere_has_the_sixth_power_of_its_diameter(rain):
    index = complex(*PEER["index"])
    factor = abs((index**2 - 1) / (index**2 + 2)) ** 2
    echo = rain.isel(geometry=1).ebcm.radar(concentration=1000, K_squared=factor)
    assert 10 ** (echo.Zh.item() / 10) == pytest.approx(1000 * 0.2**6, rel=2e-3)


def test_missing_large_drops_are_reported_by_their_share_of_the_echo(rain):
    with pytest.warns(AverageWarning, match="of its reflectivity"):
        echo = rain.isel(geometry=slice(45)).ebcm.radar(Rain.normalized_gamma(1.5))
    assert echo.volume_coverage > 0.99 > echo.reflectivity_coverage


def test_the_rain_rate_is_that_of_marshall_and_palmer():
    assert Rain.normalized_gamma(3.67 / 4.1 * 10**0.21).rate == pytest.approx(10, rel=0.2)
    slope = 3.67 / 1.2
    closed = 0.6e-3 * np.pi * 8000 * 6 * (9.65 / slope**4 - 10.3 / (slope + 0.6) ** 4)
    assert Rain.normalized_gamma(1.2).rate == pytest.approx(closed, rel=1e-4)


def test_small_aligned_grains_polarise_as_their_polarisabilities_say():
    aligned = {"zenith": [0, 60], "tilts": [30], "weights": [1]}
    geometry = {"aspect_ratio": 0.5, "radius": [0.1, 0.2, 0.3]}
    ds = compute(SMALL | {"aligned": aligned, "geometry": geometry, "material": {"eps_r": "3+1j"}})
    mix = ds.ebcm.average("radius", [1, 2, 1]).ebcm.polarization().ebcm.opacities(3).squeeze()
    across, _, along = np.diag(polarizability(Ellipsoid(2, 2), Material(3 + 1j))).imag
    reduction, sines = 1.5 * np.cos(np.radians(30)) ** 2 - 0.5, np.array([0, 0.75])
    pol = (along - across) / 2 * reduction * sines
    total = (2 * across + along) / 3 - (along - across) * reduction * (1 / 3 - sines / 2)
    np.testing.assert_allclose(mix.emission_polarization, pol / total, atol=1e-4)
    np.testing.assert_allclose(mix.extinction_polarization, -pol / total, atol=1e-4)
    np.testing.assert_allclose(
        mix.kappa_pol / mix.kappa_abs_avg, 3 * pol / (2 * across + along), atol=1e-4
    )
    before = ds.ebcm.polarization().ebcm.average("radius", [1, 2, 1]).squeeze()
    np.testing.assert_allclose(before.emission_polarization, mix.emission_polarization)


def absorption_per_volume(eps):
    """Of a small sphere at 1 mm, in 1/cm."""
    return 20 * np.pi * 3 * ((eps - 1) / (eps + 2)).imag


@quiet
def test_a_material_files_density_gives_the_opacity_of_a_mixture(tmp_path):
    for name, density in ("light", 1.5), ("heavy", 6):
        (tmp_path / f"{name}.lnk").write_text(f"2 {density}\n500 2 0.5\n2000 2 0.5\n")
    materials = [{"name": n, "file": str(tmp_path / f"{n}.lnk")} for n in ("light", "heavy")]
    geometry = {"aspect_ratio": 1, "radius": np.geomspace(0.01, 1, 12)}
    ds = compute(SMALL | {"geometry": geometry, "material": materials})
    mix = ds.ebcm.average("radius", density=SizeDistribution.power_law(-3.5, 0.01, 1))
    expected = absorption_per_volume((2 + 0.5j) ** 2)
    np.testing.assert_allclose(
        mix.kappa_abs_avg.squeeze(), expected / np.array([1.5, 6]), rtol=1e-3
    )
    both = mix.ebcm.average("material", [2, 1])
    assert both.ebcm.opacities().kappa_abs_avg == pytest.approx(expected / 3, rel=1e-3)
    assert mix.ebcm.opacities(2).kappa_abs_avg.max() == pytest.approx(expected / 2, rel=1e-3)


def test_a_coated_particle_weighs_as_its_core_and_its_shell():
    geometry = {"aspect_ratio": 1, "radius": 0.1, "core_fraction": [0.2, 0.6]}
    material = {"eps_r": "3+1j", "core": {"eps_r": "3+1j"}}
    ds = compute(SMALL | {"geometry": geometry, "material": material})
    with pytest.raises(InputError, match="core_density"):
        ds.ebcm.opacities(1)
    for mix in (
        ds.ebcm.opacities(1, 6).ebcm.average("geometry"),
        ds.ebcm.average("geometry").ebcm.opacities(1, 6),
    ):
        assert mix.kappa_abs_avg == pytest.approx(absorption_per_volume(3 + 1j) / 3, rel=1e-3)


@pytest.mark.filterwarnings("ignore:The grid is too coarse")
def test_disort_runs_on_exported_coefficients(tmp_path):
    disort = pytest.importorskip("PythonicDISORT", reason="PythonicDISORT is not installed")
    spec = SMALL | {
        "wavelength": 1,
        "expansion_coefficients": True,
        "material": {"n": 1.5, "k": 0.01},
    }
    ds = compute(spec | {"geometry": {"aspect_ratio": 1.5, "radius": np.linspace(0.05, 0.6, 12)}})
    mix = ds.ebcm.average("radius", density=SizeDistribution.lognormal(0.2, 1.3)).squeeze()
    mix.ebcm.to_netcdf(tmp_path / "dust.nc")
    mix.ebcm.to_csv(tmp_path / "dust.csv", ["expansion_coefficients"])
    read, table = xr.load_dataset(tmp_path / "dust.nc"), pd.read_csv(tmp_path / "dust.csv")
    alpha = read.expansion_coefficients.sel(coefficient="alpha1").values
    np.testing.assert_allclose(table[table.coefficient == "alpha1"].expansion_coefficients, alpha)
    moments, depth, albedo = alpha / (2 * np.arange(alpha.size) + 1), 1e-5, read.albedo.item()
    moments[0] = round(moments[0], 12)
    cosines, *_, intensity = disort.pydisort(depth, albedo, 24, moments[None], 0.5, 1, 0)
    # A thin layer scatters once, so its reflection is the phase function.
    for cosine, radiance in zip(cosines[6:12], intensity(0, np.pi)[6:12], strict=True):
        turn = -0.5 * cosine - np.sqrt(0.75 * (1 - cosine**2))
        f11 = np.polynomial.legendre.legval(turn, alpha)
        assert radiance == pytest.approx(albedo * depth * f11 / (4 * np.pi * cosine), rel=1e-3)
    assert moments[1] == pytest.approx(read.g.item())


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda ds: ds.ebcm.radar(), "concentration"),
        (lambda ds: ds.ebcm.radar(Rain.normalized_gamma(1), concentration=5), "either"),
        (lambda ds: ds.drop_vars("extinction_matrix").ebcm.polarization(), r"\[aligned\]"),
        (lambda ds: ds.ebcm.opacities(), "mass_density"),
        (lambda ds: ds.ebcm.opacities(1, 2), "no core"),
        (lambda ds: ds.ebcm.opacities(-1), "above zero"),
        (lambda ds: Rain.aspect_ratio(5), "0 to 4 mm"),
    ],
)
def test_refusals(rain, call, cause):
    with pytest.raises(InputError, match=cause):
        call(rain)
