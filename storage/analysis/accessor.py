"""The accessor `ds.ebcm`. Importing this module registers it."""

from __future__ import annotations

import os
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr
from numpy.typing import ArrayLike

from storage.analysis import averages, views
from storage.analysis.exports import EXPORTS
from storage.analysis.populations import grains, measures, radar
from storage.analysis.populations.weights import Density

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PathLike = str | os.PathLike[str]


@xr.register_dataset_accessor("ebcm")
class SweepAccessor:
    """Views, averages, plots and exports of a sweep. Select with xarray first, as you like.

    A plot draws on `ax`, or else on a new pyplot figure, and returns the axes. Matplotlib is
    imported by the first plot.
    """

    def __init__(self, ds: xr.Dataset) -> None:
        self._ds = ds

    def converged(self) -> xr.Dataset:
        """Return converged points only: labels and sizes with none are dropped, the rest is NaN."""
        return views.converged(self._ds)

    def unstack(self, *parameters: str) -> xr.Dataset:
        """Return the sweep with parameters, such as `a_over_c`, as dimensions of their own.

        Without arguments, these are all swept parameters that form a full grid. Of zipped
        parameters one becomes the dimension. Parameters named here may leave combinations that
        the sweep lacks: those have an empty label and look like pending points.
        """
        return views.unstack(self._ds, parameters)

    def equal_volume(self) -> xr.Dataset:
        """Return the sweep with efficiencies over the equal-volume sphere's area, not πc²."""
        return views.equal_volume(self._ds)

    def average(
        self,
        over: str | Sequence[str],
        weights: ArrayLike | xr.DataArray | None = None,
        *,
        density: Density | None = None,
    ) -> xr.Dataset:
        """Return the properties of a mixture of independent particles.

        Cross sections and Mueller matrices are means per particle, and efficiencies are mean cross
        sections over the mean area. Ratios such as g, albedo and the lidar ratio are those of the
        mixture. Amplitudes, fields and T-matrices have no average and are dropped. An average is
        NaN if a point with weight has not converged.

        `quadrature_error`, `area_coverage` and `volume_coverage` say how far to trust the result,
        and an `AverageWarning` is given if one of them is off by over 1%.

        Args:
            over: Dimensions or parameters, such as "radius", "k0c", "geometry" or "incidence";
                or "shape", with a `ShapeDistribution`.
            weights: The relative number of particles at each value, parameters in ascending
                order. The default is equal numbers.
            density: In place of weights, a `SizeDistribution`, a `ShapeDistribution` or a frozen
                distribution of `scipy.stats`. Or the number of particles per unit of each of
                `over` as a plain function of their values, which gets the trapezoid rule.
        """
        names = [over] if isinstance(over, str) else list(over)
        return averages.average(self._ds, names, weights, density)

    def opacities(
        self, mass_density: measures.MassDensity = None, core_density: measures.MassDensity = None
    ) -> xr.Dataset:
        """Return the sweep or mixture with cross sections per mass, `kappa_*`, in cm²/g.

        The densities of the material and of a core are in g/cm³: numbers, or labelled by
        `material`. By default they are those that the material files gave.
        """
        return measures.opacities(views.masked(self._ds), mass_density, core_density)

    def polarization(self) -> xr.Dataset:
        """Return the sweep or mixture with the polarised extinction and emission of its grains."""
        return grains.polarization(self._ds)

    def radar(
        self,
        density: Density | None = None,
        *,
        over: str = "radius",
        concentration: float | None = None,
        K_squared: float = 0.93,
    ) -> xr.Dataset:
        """Return Zh, Zv, Zdr, LDR, rho_hv, delta_hv, Ah, Av, Adp and Kdp of aligned particles.

        Args:
            density, over: The distribution, as for `average`. Without one, each particle or
                mixture of the dataset stands alone.
            concentration: Particles per m³. A `Rain` has its own.
            K_squared: The dielectric factor that the radar assumes; by default that of water.
        """
        return radar.radar(self._ds, density, over, concentration, K_squared)

    def plot_spectrum(
        self,
        variable: str = "Q_ext",
        *,
        x: str | None = None,
        ax: Axes | None = None,
        log: bool | None = None,
    ) -> Axes:
        """Plot a variable against wavelength, k0c or the parameter `x`, a line for each other.

        `log` sets the scale of the values, which is otherwise chosen to suit them.
        """
        return _plots("curves").spectrum(self._ds, _axes(ax), variable, x, log)

    def plot_pattern(self, *, log: bool = True, ax: Axes | None = None) -> Axes:
        """Plot Q_D on polar axes. An azimuth 180° from another continues it on the left."""
        return _plots("patterns").pattern(self._ds, _axes(ax, "polar"), log)

    def plot_scattering_matrix(self, element: str = "F11", *, ax: Axes | None = None) -> Axes:
        """Plot F11 of the orientation average against angle, or another element over F11."""
        return _plots("curves").scattering_matrix(self._ds, _axes(ax), element)

    def plot_map(
        self, variable: str, x: str, y: str, *, log: bool = False, ax: Axes | None = None
    ) -> Axes:
        """Plot a variable in colour over two parameters."""
        return _plots("maps").parameter_map(self._ds, _axes(ax), variable, x, y, log)

    def plot_convergence(
        self, x: str | None = None, y: str | None = None, *, ax: Axes | None = None
    ) -> Axes:
        """Map the order reached and the flagged points; a cell shows the worst point behind it."""
        return _plots("maps").convergence(self._ds, _axes(ax), x, y)

    def plot_field(
        self, variable: str = "E", *, ax: Axes | None = None, log: bool | None = None
    ) -> Axes:
        """Plot the intensity of "E" or "H" where it is stored, with the particle's outline."""
        return _plots("fields").intensity(self._ds, _axes(ax), variable, log)

    def to_csv(
        self, path: PathLike, variables: Sequence[str] = (), *, overwrite: bool = False
    ) -> None:
        """Write a tidy table: of `variables`, or of all that have one value per point or wave."""
        EXPORTS["csv"].write(self._ds, path, overwrite, variables)

    def to_netcdf(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write netCDF-4, with each complex variable as NAME_real and NAME_imag."""
        EXPORTS["netcdf"].write(self._ds, path, overwrite)

    def to_radmc3d(self, path: PathLike, *, overwrite: bool = False) -> list[Path]:
        """Write one particle's or mixture's opacities for RADMC-3D, and return the files' paths.

        A path FOLDER/NAME gives each of dustkappa_NAME.inp, dustkapscatmat_NAME.inp and
        dustkapalignfact_NAME.inp that there are data for. One of those names gives that file.
        """
        return EXPORTS["radmc3d"].write(self._ds, path, overwrite)

    def to_tmat(self, path: PathLike, *, overwrite: bool = False) -> list[Path]:
        """Write T-matrices as tmat.h5 v1, one file per particle, and return the files' paths."""
        return EXPORTS["tmat"].write(self._ds, path, overwrite)


def _plots(module: str) -> Any:
    """Import a module of plots, and so Matplotlib, on first use."""
    return import_module(f"storage.analysis.plots.{module}")


def _axes(ax: Axes | None, projection: str | None = None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    figure = pyplot.figure(figsize=_plots("style").SINGLE_PANEL, layout="constrained")
    return figure.add_subplot(projection=projection)
