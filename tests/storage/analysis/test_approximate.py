"""Views, averages and plots of a sweep in which rays solved the larger particles."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from storage import AverageWarning, SizeDistribution
from storage.analysis.overview import fitting_figures
from sweeps import compute

RADII = np.geomspace(0.2, 3, 12)
SPEC = {
    "wavelength": [1.6, 40],
    "length_unit": "um",
    "incidence": "kz_ex",
    "orientation_average": True,
    "geometry": {"aspect_ratio": 0.8, "radius": RADII},
    "material": {"n": 1.5, "k": 0.1},
}
BY_RAYS = 2 * np.pi / 1.6 * RADII / 0.8 ** (1 / 3) > 7


@pytest.fixture(scope="module")
def ds():
    return compute(SPEC | {"approximate": True, "approximate_above": 7})


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_converged_drops_them(ds):
    short = ds.sel(wavelength=[1.6]).ebcm.converged()
    np.testing.assert_allclose(short.radius, RADII[~BY_RAYS])
    both = ds.ebcm.converged().squeeze()
    assert (both.g.isnull().values == np.outer(BY_RAYS, [True, False])).all()
    assert (both.status != 4).all()


def test_an_average_adds_up_their_errors_and_reports_their_share(ds):
    numbers = RADII**-2 / (RADII**-2).sum()
    with pytest.warns(AverageWarning, match="Approximate points limit the accuracy") as caught:
        mixture = ds.ebcm.average("radius", numbers)
    assert "too coarse" not in str(caught[0].message)
    points, short = (each.sel(wavelength=1.6).squeeze() for each in (ds, mixture))
    extinction = numbers * points.C_ext_avg.values
    assert short.C_ext_avg == pytest.approx(extinction.sum())
    assert short.C_ext_avg_error == pytest.approx(numbers @ points.C_ext_avg_error.values)
    shares = extinction[BY_RAYS].sum() / extinction.sum(), 0
    np.testing.assert_allclose(mixture.approximate_share.squeeze(), shares)
    assert mixture.extinction_coverage.min() == pytest.approx(1)
    assert (mixture.g_error.sel(wavelength=40) == 0).all()

    again = mixture.ebcm.average("wavelength", warn_about=()).squeeze()
    total = mixture.C_ext_avg.sum()
    assert again.approximate_share == pytest.approx(extinction[BY_RAYS].sum() / total.item())


def test_the_errors_of_a_mixture_cover_its_difference_from_the_exact_one(ds):
    sizes = SizeDistribution.power_law(-2, 0.2, 3)
    rough, exact = (
        each.ebcm.opacities(3).ebcm.average("radius", density=sizes, warn_about=())
        for each in (ds, compute(SPEC))
    )
    assert "approximate_share" not in exact
    for name in "kappa_ext_avg", "kappa_abs_avg", "g", "albedo", "lidar_ratio":
        assert (abs(rough[name] - exact[name]) <= rough[name + "_error"] + 1e-12).all(), name


def test_lines_have_rings_and_maps_are_hatched_at_those_points(ds):
    ax = ds.ebcm.plot_spectrum("g", x="radius", ax=Figure().add_subplot())
    (rings,) = (line for line in ax.lines if line.get_markerfacecolor() == "white")
    np.testing.assert_allclose(rings.get_xdata(), RADII[BY_RAYS])
    assert "approximate (rays)" in legend(ax)
    ax = ds.ebcm.plot_spectrum("Q_b", x="radius", ax=Figure().add_subplot())
    assert "missing: not given by rays" in legend(ax)

    ax = ds.ebcm.plot_map("g", "radius", "wavelength", ax=Figure().add_subplot())
    (box,) = ax.collections[-1].get_paths()
    assert (box.contains_points([(radius, 0) for radius in RADII]) == BY_RAYS).all()
    ax = ds.ebcm.plot_convergence(ax=Figure().add_subplot())
    assert legend(ax) == [f"approximate ({BY_RAYS.sum()})"]

    mixture = ds.ebcm.average("radius", warn_about=())
    assert "approximate (rays)" in legend(
        mixture.ebcm.plot_spectrum("g", ax=Figure().add_subplot())
    )
    assert "average" in dict(fitting_figures(ds))


def test_aligned_grains_have_errors_of_polarisation_and_no_radar_echo():
    spec = SPEC | {"approximate": True, "aligned": {"tilt_std": 10}, "wavelength": 1}
    ds = compute(spec | {"geometry": {"aspect_ratio": 0.5, "radius": [0.1, 500]}})
    errors = ds.ebcm.polarization().ebcm.opacities(3).kappa_abs_pol_error.squeeze()
    assert errors[0] == 0 < errors[1]
    with pytest.warns(AverageWarning, match="Rays give no backscatter"):
        echo = ds.ebcm.radar(concentration=1)
    assert echo.Zh.squeeze().notnull().values.tolist() == [True, False]
    assert ds.ebcm.average("radius", warn_about=()).quadrature_error > 0
