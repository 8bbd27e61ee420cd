import io

import numpy as np
import pytest
from matplotlib.figure import Figure

from ebcm_core import InputError
from storage.analysis.overview import fitting_figures, overview_figure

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
    assert legend(ax)[-1].strip() == "_plain"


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
