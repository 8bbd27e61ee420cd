import io
import tomllib

import numpy as np
import pytest
import xarray as xr
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from ebcm_core import InputError
from flows.cli.example import starter_specs
from storage.analysis.overview import fitting_figures, overview_figure
from storage.analysis.plots import labels
from sweeps import compute

pytestmark = pytest.mark.filterwarnings("error")


def axes(**options):
    return Figure().add_subplot(**options)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_spectrum_shows_the_stored_values_with_units(full):
    ax = full.sel(incidence="kz_ey").ebcm.plot_spectrum("C_abs", x="wavelength", ax=axes())
    assert legend(ax)[2:4] == [r"$r_\mathrm{eq}$ = 100 nm", "$a/c$ = 0.7"]
    stored = full.C_abs.sel(geometry="grain a_over_c=0.7 radius=100", incidence="kz_ey")
    np.testing.assert_array_equal(ax.lines[4].get_ydata(), stored.squeeze())
    assert ax.get_xlabel() == "Vacuum wavelength (nm)"
    assert ax.get_ylabel() == r"$C_\mathrm{abs}$ (nm²)"


def test_a_pattern_continues_through_the_opposite_azimuth(full):
    point = full.isel(geometry=0, wavelength=0, incidence=0).squeeze()
    (line,) = point.ebcm.plot_pattern(log=False, ax=axes(polar=True)).lines
    assert np.degrees(line.get_xdata()) == pytest.approx([0, 45, 90, 180, 180, 270, 315, 360])
    assert line.get_ydata()[6] == point.Q_D.sel(theta=45, phi=180)


def test_small_grains_polarise_light_at_right_angles(full):
    ax = full.isel(geometry=0, wavelength=2).ebcm.plot_scattering_matrix("F12", ax=axes())
    assert ax.lines[0].get_ydata()[45] == pytest.approx(1, abs=0.01)


def test_a_map_has_x_along_its_rows(shapes):
    ds = shapes.isel(material=1, k0c=1)
    ax = ds.ebcm.plot_map("Q_b", "b_over_c", "a_over_c", ax=axes())
    assert ax.collections[0].get_array()[1, 4] == ds.Q_b.sel(geometry="a_over_c=0.7 b_over_c=1.4")
    assert ax.get_xlim() == pytest.approx((0.95, 1.55))


def test_a_field_map_puts_each_point_in_its_place(full):
    point = full.isel(geometry=0, wavelength=0, incidence=0).squeeze()
    image = point.ebcm.plot_field("H", ax=axes()).collections[0].get_array()
    assert point.field_position[3].values.tolist() == [0.2, 0, 0.3]
    assert image[1, 1] == pytest.approx(np.linalg.norm(point.H[3]) ** 2)


def test_a_field_map_has_outlines_in_the_units_of_the_sweep_and_explains_grey(full):
    point = full.isel(geometry=0, wavelength=0, incidence=0).squeeze().copy(deep=True)
    point = point.assign_coords(core_a_over_c=0.5, core_b_over_c=0.4, core_c_over_c=0.75)
    point.field_position[:, 1] = 0.2
    point.E[1] = np.nan
    ax = point.ebcm.plot_field(ax=axes())
    c = 40 / (0.9 * 0.8) ** (1 / 3)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("$x$ (nm)", "$z$ (nm)")
    assert ax.get_ylim() == pytest.approx((-0.15 * c, 0.45 * c))
    for outline, (a, b, height) in zip(ax.patches, [(0.9, 0.8, 1), (0.5, 0.4, 0.75)], strict=True):
        assert (outline.width / 2 / c / a) ** 2 + (0.2 / b) ** 2 == pytest.approx(1)
        assert outline.height / outline.width == pytest.approx(height / a)
    assert legend(ax) == ["no value within the tolerance"]
    assert legend(point.assign(status=2).ebcm.plot_field(ax=axes())) == ["not converged"]


@pytest.mark.parametrize("peak", [1, 100])
def test_a_peak_in_one_field_puts_both_on_a_log_scale(full, peak):
    point = full.isel(geometry=[0], wavelength=[0], incidence=[0]).copy(deep=True)
    point["H"] = point.H.where(point.field_point != 3, peak * point.H)
    ((_, figure),) = fitting_figures(point, ["field"])
    assert [isinstance(ax.collections[0].norm, LogNorm) for ax in figure.axes] == [peak > 1] * 2


def test_a_field_along_a_line_shades_the_particle(full):
    line = full.isel(geometry=0, wavelength=0, incidence=0, field_point=[0, 2, 4])
    (span,) = line.ebcm.plot_field(ax=axes()).patches
    assert span.get_width() == pytest.approx(2 * 0.9 * line.c.item())


def test_every_curve_that_fits_is_drawn(shapes):
    ds = shapes.isel(geometry=[0, 1, 2, 6, 7, 8])  # 3 x 2 shapes, 2 materials and 2 sizes
    omitted = {}
    ((_, figure),) = fitting_figures(ds, ["spectra"], ["Q_b"], omitted=omitted)
    drawn = [value for ax in figure.axes for line in ax.lines for value in line.get_ydata()]
    assert set(drawn) == set(ds.Q_b.values.ravel())
    assert omitted == {"spectra": []}


def test_a_figure_says_what_it_leaves_out(shapes):
    ds = shapes.isel(material=[0] * 8).drop_vars("eps_r").assign_coords(material=list("abcdefgh"))
    ((_, figure),) = fitting_figures(ds, ["map"], ["Q_b"])
    assert len(figure.axes) == 2 * 6  # with their colour bars
    assert figure.get_supxlabel() == "Values not shown: 5 of 8 of material"


def test_a_spectrum_explains_its_gaps_and_lists_only_its_curves(shapes):
    ds = shapes.isel(geometry=slice(6), k0c=1).compute().copy(deep=True)
    ds.status[:, 0], ds.status[2, 1] = 0, 2
    ax = ds.ebcm.plot_spectrum(ax=axes())
    assert legend(ax) == [
        r"$\varepsilon_\mathrm{r}$ = 3",
        "missing: pending",
        "missing: not converged",
    ]
    assert ax.lines[-1].get_xdata().tolist() == [1.2]
    assert ax.get_ylabel() == r"$Q_\mathrm{ext}$ (over $\pi c^2$)"
    assert "r_" in ds.ebcm.equal_volume().ebcm.plot_spectrum(ax=axes()).get_ylabel()


def test_a_line_under_another_shows_as_dots(shapes):
    spheres = shapes.isel(geometry=24, material=[0, 0]).assign_coords(material=["one", "same"])
    ax = spheres.ebcm.plot_spectrum(x="k0c", ax=axes())
    assert legend(ax) == ["one", "same", "a line under another"]
    assert ax.lines[2].get_color() == ax.lines[0].get_color()


def test_a_spectrum_of_wide_range_gets_a_logarithmic_axis(full):
    ds = full.isel(geometry=[0, 1, 2], incidence=0, wavelength=2)
    ds = ds.assign(C_sca=ds.C_sca**3)
    assert ds.ebcm.plot_spectrum("albedo", ax=axes()).get_yscale() == "linear"
    assert ds.ebcm.plot_spectrum("C_sca", ax=axes()).get_yscale() == "log"
    assert ds.ebcm.plot_spectrum("C_sca", log=False, ax=axes()).get_yscale() == "linear"


@pytest.mark.parametrize(
    ("values", "texts"),
    [
        ([1 / 4, 1 / 3], "1/4 1/3"),
        ([0.25, 0.5], "0.25 0.5"),
        ([2 / 3, 0.9], "2/3 0.9"),
        ([1 / 3, 0.37], "0.3333 0.37"),
    ],
)
def test_fractions_come_back_as_fractions(values, texts):
    found = labels.value_labels(xr.DataArray(values, name="a_over_c"))
    assert found == [f"$a/c$ = {text}" for text in texts.split()]
    assert labels.value_label(xr.DataArray("b_over_c=0.666667", name="geometry")) == "$b/c$ = 2/3"


def test_patterns_share_their_scale_and_mark_the_incident_direction(full):
    ds = full.isel(geometry=[0], wavelength=[0]).copy(deep=True)
    ds.Q_D[:, :, 1] *= 100
    ds.incidence_theta[1], ds.incidence_phi[1] = 30, 180
    ((_, figure),) = fitting_figures(ds, ["pattern"])
    assert len({ax.get_ylim() for ax in figure.axes}) == 1
    assert [np.degrees(ax.texts[0].xy[0]) for ax in figure.axes] == pytest.approx([0, 330])
    assert not any(ax.get_yticklabels() for ax in figure.axes)


def test_aligned_drops_are_drawn_against_their_size_and_say_how_they_are_aligned():
    ds = compute(tomllib.loads(starter_specs()["rain"]))
    figure = dict(fitting_figures(ds))["aligned"]
    assert figure.get_suptitle().endswith(r"about z, $\sigma_\mathrm{tilt}$ = 10°; zenith = 90°")
    radii, values = figure.axes[1].lines[0].get_data()
    np.testing.assert_array_equal(radii, ds.radius)
    stored = ds.extinction_matrix.sel(stokes_out="I", stokes_in="Q")
    np.testing.assert_array_equal(values, stored.squeeze())


def test_a_convergence_map_hides_no_flagged_point(shapes):
    ds = shapes.compute().copy(deep=True)
    ds.status[7, 1, 0] = 3
    ax = ds.ebcm.plot_convergence("b_over_c", "a_over_c", ax=axes())
    assert np.argwhere(~ax.collections[1].get_array().mask).tolist() == [[1, 1]]
    assert legend(ax) == ["failed (1)"]
    assert ax.get_title().startswith("119 of 120 points converged")


@pytest.mark.parametrize(
    ("store", "kinds"),
    [
        ("full", "spectra average pattern scattering_matrix field convergence"),
        ("shapes", "spectra map convergence"),
        ("flagged", "spectra convergence"),
    ],
)
def test_each_store_gets_the_plots_it_has_data_for(request, store, kinds):
    figures = dict(fitting_figures(request.getfixturevalue(store)))
    assert list(figures) == kinds.split()
    for figure in figures.values():  # a label taken for mathtext would fail here
        figure.savefig(io.BytesIO(), dpi=20)


def test_a_store_with_no_result_yet_can_be_plotted(full, shapes):
    for ds in (full, shapes):
        empty = ds.assign(status=0 * ds.status, n_max=0 * ds.n_max)
        figures = dict(fitting_figures(empty))
        assert legend(figures["convergence"].axes[0]) == [f"pending ({ds.status.size})"]
        overview_figure(empty).savefig(io.BytesIO(), dpi=20)


def test_a_selection_by_where_can_be_plotted_and_exported(shapes, tmp_path):
    ds = shapes[["Q_b", "status", "n_max"]].compute()
    ds = ds.where(ds.a_over_c > 0.85, drop=True)
    assert ds.ebcm.plot_convergence(ax=axes()).get_title().startswith("48 of 48 points")
    ds.ebcm.to_csv(tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text().count(",converged,") == 48
    with pytest.raises(InputError, match="selection is empty"):
        ds.isel(geometry=[]).ebcm.plot_spectrum("Q_b", ax=axes())


def test_a_label_that_starts_with_an_underscore_is_in_the_legend(flagged):
    ax = flagged.sel(incidence="kz_ex").ebcm.plot_spectrum(ax=axes())
    assert legend(ax)[2].strip() == "_plain"


@pytest.mark.parametrize(
    ("method", "arguments", "cause"),
    [
        ("plot_spectrum", {"variable": "Q_foo"}, "Its variables are .*Q_ext"),
        ("plot_spectrum", {"x": "k0c"}, "60 lines"),
        ("plot_map", {"variable": "Q_b", "x": "a_over_c", "y": "b_over_c"}, "eps_r, k0c: select"),
        ("plot_pattern", {}, "polar axes"),
        ("plot_field", {}, "has no 'E'"),
    ],
)
def test_refusals(shapes, method, arguments, cause):
    with pytest.raises(InputError, match=cause):
        getattr(shapes.ebcm, method)(**arguments, ax=axes())


@pytest.mark.parametrize(
    ("name", "unit", "label"),
    [
        ("kappa_abs_avg", "cm^2/g", r"$\langle \kappa_\mathrm{abs}\rangle$ (cm²/g)"),
        ("kappa_abs_pol", "cm^2/g", r"$\kappa_\mathrm{abs,pol}$ (cm²/g)"),
        ("kappa_ext_aligned_error", "cm^2/g", r"Error of $\kappa_\mathrm{ext,aligned}$ (cm²/g)"),
        ("lidar_ratio", "sr", "Lidar ratio $S$ (sr)"),
        ("extinction_polarization", "1", r"$p_\mathrm{ext}/\tau$"),
        ("Kdp", "degree/km", r"$K_\mathrm{dp}$ (deg/km)"),
        ("quadrature_error", "1", "Quadrature error"),
    ],
)
def test_the_variables_of_mixtures_have_symbols(name, unit, label):
    assert labels.axis_label(xr.DataArray(0.0, name=name, attrs={"units": unit})) == label
    ax = axes(ylabel=label)
    ax.figure.savefig(io.BytesIO(), format="svg")
