import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

from flows.paper.figures import draw_figures
from flows.paper.stores import fill_stores
from storage import open_sweep
from tests.support.command import ebcm


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(root := tmp_path_factory.mktemp("paper"))
        assert ebcm("paper", "--no-prefect", "--workers", 1, "--format", "svg").status == 0
    return root / "out" / "paper"


@pytest.fixture(scope="module")
def figures(folder):
    return dict(draw_figures({path.stem: open_sweep(path) for path in folder.glob("*.zarr")}))


def curves(figure, panel=0):
    return np.array([line.get_ydata() for line in figure.axes[panel].lines])


def test_eleven_figures_have_numbers_labels_and_legends(folder, figures):
    assert sorted(path.name for path in folder.glob("*.svg")) == [
        f"figure_{number:02}.svg" for number in range(1, 12)
    ]
    for number, figure in figures.items():
        assert figure.get_suptitle().startswith(f"Figure {number}.")
        assert all(ax.get_xlabel() and ax.get_ylabel() for ax in figure.axes)
        assert figure.legends or figure.axes[0].get_legend()


def test_the_curves_show_what_the_paper_says_of_them(figures):
    # For k0c = 1 the null is in panel (a) of Figure 1, and in panel (b) of Figure 2.
    depths = [np.ptp(np.log10(curves(figures[n], panel)[0])) for n in (1, 2) for panel in (0, 1)]
    assert [depth > 2 for depth in depths] == [True, False, False, True]
    assert (curves(figures[4], 0)[:2] < curves(figures[4], 1)[:2]).all()
    assert (curves(figures[5])[1] > curves(figures[4])[1]).all()
    assert (np.diff(curves(figures[6])) > 0).all()
    at_1_5 = {number: np.divide(*curves(figures[number])[:, 74]) for number in range(8, 12)}
    assert min(at_1_5[8], at_1_5[9]) > 2
    assert 0.8 < at_1_5[10] < 1
    assert at_1_5[11] == pytest.approx(1)


def test_no_null_runs_off_its_axis_and_no_curve_has_a_corner(figures):
    for ax in (ax for number in (1, 2, 3) for ax in figures[number].axes):
        assert min(line.get_ydata().min() for line in ax.lines) > ax.get_ylim()[0]
    for values in (curves(figures[number]) for number in range(8, 12)):
        # A chord misses its arc by an eighth of the second difference: here, under a pixel.
        assert abs(np.diff(values, 2)).max() / 8 < values.max() / 700


def test_running_again_computes_nothing(folder):
    before = open_sweep(folder / "efficiencies.zarr").seconds.load()
    stores, status = fill_stores(folder, workers=1, prefect=False, overwrite=False)
    assert status == 0
    assert stores["efficiencies"].seconds.equals(before)


@pytest.mark.filterwarnings("error")
def test_plain_xarray_slices_and_plots_the_stores(folder):
    ds = xr.open_zarr(folder / "efficiencies.zarr").sel(geometry="ellipsoid", material="biaxial")
    assert len(ds.Q_sca.plot.line(x="k0c", ax=Figure().add_subplot())) == 6
    assert ds.Q_b.sel(k0c=0.3, incidence="kz_ex") > 0


def test_a_bad_format_is_refused_before_anything_is_written(tmp_path):
    assert ebcm("paper", "--out", tmp_path / "out", "--format", "gif").status == 2
    assert not list(tmp_path.iterdir())
