"""The accessor `ds.ebcm`. Importing this module registers it."""

from __future__ import annotations

import os
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr
from numpy.typing import ArrayLike

from storage.analysis import averages, radar, views
from storage.analysis.exports import EXPORTS
from storage.analysis.populations import grains, measures
from storage.analysis.populations.weights import Density

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PathLike = str | os.PathLike[str]


@xr.register_dataset_accessor("ebcm")
class SweepAccessor:
    """Views, averages, plots and exports of a sweep, or of any selection from it.

    Each plot draws on the Matplotlib axes `ax`, or else on a new pyplot figure, and returns the
    axes. Its `log` chooses a logarithmic scale for the values, and None chooses one that suits.
    Each export writes to `path`, and refuses a file that exists unless `overwrite` is true.
    Every method raises `InputError` if the dataset lacks what it needs.
    """

    def __init__(self, ds: xr.Dataset) -> None:
        self._ds = ds

    def converged(self) -> xr.Dataset:
        """Return converged points only: labels and sizes with none are dropped, the rest is NaN.

        Approximate points do not count as converged. Those that stay as NaN show as pending.
        """
        return views.converged(self._ds)

    def unstack(self, *parameters: str) -> xr.Dataset:
        """Return the sweep with parameters, such as `a_over_c`, as dimensions of their own.

        Without arguments, these are all swept parameters that form a full grid. Of zipped
        parameters one becomes the dimension. Parameters named here may leave combinations that
        the sweep lacks: those have an empty label and look like pending points.
        """
        return views.unstack(self._ds, parameters)

    def equal_volume(self) -> xr.Dataset:
        """Return the sweep with efficiencies over the equal-volume sphere's area, not over πc²."""
        return views.equal_volume(self._ds)

    def average(
        self,
        over: str | Sequence[str],
        weights: ArrayLike | xr.DataArray | None = None,
        *,
        density: Density | None = None,
        warn_about: str | Sequence[str] | None = None,
    ) -> xr.Dataset:
        """Return the properties of a mixture of independent particles.

        Cross sections and Mueller matrices are means per particle, and efficiencies are mean cross
        sections over the mean area. Ratios such as g, albedo and the lidar ratio are those of the
        mixture. Amplitudes, fields and T-matrices have no average and are dropped. An average is
        NaN if a point with weight has no value. Approximate points are used: their errors enter the
        mixture's, and `approximate_share` is their share of the extinction.

        Each variable's estimated error is `NAME_error`, in the same unit. `volume_coverage` and the
        other coverages give the share of the distribution that the sweep has. An error above 1%,
        or a coverage below 99%, gives an `AverageWarning`.

        Args:
            over: Dimensions or parameters, such as "radius", "k0c", "geometry" or "incidence";
                or "shape", with a `ShapeDistribution`.
            weights: The relative number of particles at each value: a labelled array, or an array
                with one axis for each of `over`. Along a dimension of the sweep, such as k0c, that
                follows the spec's order. Along a parameter it is ascending. The default is equal
                numbers.
            density: In place of weights, a `SizeDistribution`, a `ShapeDistribution` or a frozen
                distribution of `scipy.stats`. Or the number of particles per unit of each of
                `over` as a plain function of their values, which gets the trapezoid rule.
            warn_about: The variables that you will use. Only they can then give a warning. The
                default is extinction, scattering, absorption and backscatter.
        """
        names = [over] if isinstance(over, str) else list(over)
        used = [warn_about] if isinstance(warn_about, str) else warn_about
        return averages.average(self._ds, names, weights, density, used)

    def opacities(
        self, mass_density: measures.MassDensity = None, core_density: measures.MassDensity = None
    ) -> xr.Dataset:
        """Return the sweep or mixture with its cross sections per mass, `kappa_*`, in cm²/g.

        Args:
            mass_density: The material's density in g/cm³: a number, or an array that is labelled
                by `material`. The default is the density that the material's file gave.
            core_density: The same for the core of a coated particle.
        """
        return measures.opacities(views.masked(self._ds), mass_density, core_density)

    def polarization(self) -> xr.Dataset:
        """Return the sweep or mixture with the polarised extinction and emission of its grains.

        This adds the efficiencies `Q_ext_aligned`, `Q_pol`, `Q_cpol`, `Q_abs_aligned` and
        `Q_abs_pol`, and the ratios Q/I `extinction_polarization` and `emission_polarization`. Each
        has a value for every point, alignment and zenith angle, and no unit.
        """
        return grains.polarization(self._ds)

    def radar(
        self,
        density: Density | None = None,
        *,
        over: str = "radius",
        concentration: float | None = None,
        K_squared: float = 0.93,
    ) -> xr.Dataset:
        """Return a dataset of radar variables, for each alignment and zenith angle.

        Zh and Zv are in dBZ, Zdr and LDR in dB, delta_hv in degrees, Kdp in degrees per km, and Ah,
        Av and Adp in dB/km. rho_hv has no unit.

        Args:
            density: The distribution, as for `average`. Without one, the result is for each
                particle or mixture of the dataset by itself.
            over: The parameter that the distribution describes.
            concentration: The number of particles per m³ in the whole distribution, also those
                beyond the sweep. A `Rain` has its own.
            K_squared: The dielectric factor that the radar assumes. The default is that of water.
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
        """Plot a real `variable` against one parameter, with a line for each value of the others.

        `x` names that parameter. The default is the wavelength, the frequency or k0c.
        """
        return _plots("curves").spectrum(self._ds, _axes(ax), variable, x, log)

    def plot_pattern(self, *, log: bool = True, ax: Axes | None = None) -> Axes:
        """Plot Q_D on polar axes. An azimuth 180° from another continues it on the left."""
        return _plots("patterns").pattern(self._ds, _axes(ax, "polar"), log)

    def plot_scattering_matrix(self, element: str = "F11", *, ax: Axes | None = None) -> Axes:
        """Plot one `element` of the scattering matrix, from "F11" to "F44", against the angle.

        Every other element is divided by F11. F12 is also negated, as the degree of polarisation.
        """
        return _plots("curves").scattering_matrix(self._ds, _axes(ax), element)

    def plot_map(
        self, variable: str, x: str, y: str, *, log: bool = False, ax: Axes | None = None
    ) -> Axes:
        """Plot a real `variable` in colour, over the two parameters that `x` and `y` name."""
        return _plots("maps").parameter_map(self._ds, _axes(ax), variable, x, y, log)

    def plot_convergence(
        self, x: str | None = None, y: str | None = None, *, ax: Axes | None = None
    ) -> Axes:
        """Map the multipole order reached, and the flagged points, over the parameters `x` and `y`.

        The default is the two longest dimensions. Each cell shows the worst point behind it.
        """
        return _plots("maps").convergence(self._ds, _axes(ax), x, y)

    def plot_field(
        self, variable: str = "E", *, ax: Axes | None = None, log: bool | None = None
    ) -> Axes:
        """Plot the intensity of the `variable` "E" or "H", with the particle's outline."""
        return _plots("fields").intensity(self._ds, _axes(ax), variable, log)

    def to_csv(
        self, path: PathLike, variables: Sequence[str] = (), *, overwrite: bool = False
    ) -> None:
        """Write a table with a row for each point and wave, and a column for each variable.

        `variables` names the columns. The default is all that have one value per point or wave.
        """
        EXPORTS["csv"].write(self._ds, path, overwrite, variables)

    def to_netcdf(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write netCDF-4, with each complex variable as NAME_real and NAME_imag."""
        EXPORTS["netcdf"].write(self._ds, path, overwrite)

    def to_radmc3d(self, path: PathLike, *, overwrite: bool = False) -> list[Path]:
        """Write one particle's or mixture's opacities for RADMC-3D, and return the files' paths.

        A path FOLDER/NAME gives each of dustkappa_NAME.inp, dustkapscatmat_NAME.inp and
        dustkapalignfact_NAME.inp that there are data for. One of those names gives that file.
        The last is written only beside the second, since RADMC-3D stops without it. A forward peak
        that is too narrow for the second is cut off, as its header then says.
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
