"""The plots that fit a store. Each reads a small slice of it, however large it is."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ebcm_core import InputError
from storage.analysis.plots import curves, fields, maps, style
from storage.analysis.views import require, unstack
from storage.store.schema import Status

_MOST_ALONG = 2000
_LEAST_FOR_MAP = 5


def overview_figure(ds: xr.Dataset) -> Figure:
    """Return the one figure that says most about a sweep."""
    first = ["pattern"] if "Q_D" in ds and ds["status"].size < 10 else []
    order = [*first, "map", "average", "spectra", "convergence"]
    return next(figure for kind in order if (figure := KINDS[kind](ds, ())))


def fitting_figures(
    ds: xr.Dataset, kinds: Sequence[str] = (), variables: Sequence[str] = ()
) -> Iterator[tuple[str, Figure]]:
    """Yield the figures that a sweep has the data for, by kind.

    Args:
        kinds: Only these, each of which must then fit.
        variables: What the spectra and the map show, in place of the usual choice.
    """
    for name in variables:
        if set(require(ds, name).dims) - set(ds["Q_ext"].dims) or name not in ds.data_vars:
            raise InputError(
                f"{name} is not one value per point or wave, as spectra and maps need."
            )
    for kind in kinds:
        if kind not in KINDS:
            raise InputError(f"kind = {kind!r}: it must be one of {', '.join(KINDS)}")
    for kind in dict.fromkeys(kinds or KINDS):
        if figure := KINDS[kind](ds, variables):
            yield kind, figure
        elif kinds:
            raise InputError(f"This sweep has no data for a plot of kind {kind}; see --help.")


def _spectra(ds: xr.Dataset, variables: Sequence[str]) -> Figure | None:
    names = variables or [*_cross_sections(ds), "Q_b"]
    return _curves(ds, names, keep_all=bool(variables))


def _average(ds: xr.Dataset, variables: Sequence[str]) -> Figure | None:
    if "g" not in ds or variables:
        return None
    names = [f"{name}_avg" for name in _cross_sections(ds)]
    return _curves(ds, [*names, "albedo", "g", "linear_depolarization"], keep_all=False)


def _cross_sections(ds: xr.Dataset) -> list[str]:
    stem = "C" if "C_ext" in ds and "efficiency_area" not in ds.attrs else "Q"
    return [f"{stem}_{kind}" for kind in ("ext", "sca", "abs")]


def _curves(ds: xr.Dataset, names: Sequence[str], keep_all: bool) -> Figure | None:
    ds, narrowest = _unstacked(ds, names)
    if narrowest.size == 1:
        return None
    x = curves.best_axis(narrowest)
    ds = _thinned(ds, {x: _MOST_ALONG}, lines=(6, 3))
    if not keep_all and abs(ds[names[2]]).max() == 0:  # without absorption, these say nothing
        names = [name for name in names if name not in (*names[1:3], "albedo")]
    return _grid([partial(curves.spectrum, ds, variable=name, x=x) for name in names])


def _unstacked(ds: xr.Dataset, names: Sequence[str]) -> tuple[xr.Dataset, xr.DataArray]:
    """Return the variables over their parameters, and the one with the fewest dimensions."""
    ds = unstack(ds[[*dict.fromkeys([*names, "status"])]])
    return ds, min((ds[name] for name in names), key=lambda array: array.ndim)


def _map(ds: xr.Dataset, variables: Sequence[str]) -> Figure | None:
    names = variables or (["Q_ext_avg", "Q_b_avg"] if "g" in ds else ["Q_ext", "Q_b"])
    ds, narrowest = _unstacked(ds, names)
    sizes = narrowest.sizes
    long = [str(d) for d, n in sizes.items() if n >= _LEAST_FOR_MAP and style.is_numeric(ds[d])]
    if len(long) < 2:
        return None
    x, y = sorted(long, key=lambda dim: (dim not in ("k0c", "wavelength"), -sizes[dim]))[:2]
    ds = _thinned(ds, {x: 500, y: 500})
    return _grid([partial(maps.parameter_map, ds, variable=name, x=x, y=y) for name in names])


def _pattern(ds: xr.Dataset, _: Sequence[str]) -> Figure | None:
    if "Q_D" not in ds or ds.sizes["theta"] == ds.sizes["phi"] == 1:
        return None
    ds = ds[["Q_D", "status"]]
    planes: list = [slice(None)]
    if ds.sizes["theta"] > 1:
        phi = ds["phi"].values
        firsts = [i for i in np.argsort(phi) if not np.isclose(phi, phi[i] - 180).any()]
        across = min(firsts, key=lambda i: abs(phi[i] - phi[firsts[0]] - 90))
        planes = [
            np.isclose(phi, phi[i]) | np.isclose(phi, phi[i] + 180) for i in (firsts[0], across)
        ]
        planes = planes[: 1 + (across != firsts[0])]
    ds = ds.isel(incidence=slice(2))
    waves = [unstack(ds.isel(incidence=i)) for i in range(ds.sizes["incidence"])]
    whole = {"theta": _MOST_ALONG, "phi": _MOST_ALONG}
    parts = [
        _thinned(wave.isel(phi=plane), whole, lines=(4,)) for wave in waves for plane in planes
    ]
    return _grid([partial(curves.pattern, part) for part in parts], polar=True)


def _scattering_matrix(ds: xr.Dataset, _: Sequence[str]) -> Figure | None:
    if "scattering_matrix" not in ds:
        return None
    whole = {"scattering_angle": _MOST_ALONG, "stokes_out": 4, "stokes_in": 4}
    ds = _thinned(unstack(ds[["scattering_matrix", "status"]]), whole, lines=(5,))
    elements = ("F11", "F12", "F22", "F33", "F34", "F44")
    return _grid([partial(curves.scattering_matrix, ds, element=e) for e in elements])


def _field(ds: xr.Dataset, _: Sequence[str]) -> Figure | None:
    if "E" not in ds:
        return None
    ds = _thinned(
        ds[["E", "H", "status"]], {dim: ds.sizes[dim] for dim in ("field_point", "component")}
    )
    return _grid([partial(fields.intensity, ds, variable=name) for name in "EH"])


def _convergence(ds: xr.Dataset, _: Sequence[str]) -> Figure:
    return _grid([partial(maps.convergence, ds)])


KINDS: dict[str, Callable[[xr.Dataset, Sequence[str]], Figure | None]] = {
    "spectra": _spectra,
    "average": _average,
    "map": _map,
    "pattern": _pattern,
    "scattering_matrix": _scattering_matrix,
    "field": _field,
    "convergence": _convergence,
}


def _thinned(ds: xr.Dataset, most: dict[str, int], lines: Iterable[int] = ()) -> xr.Dataset:
    """Keep at most so many values along each dimension, evenly spread, and load them.

    Args:
        lines: The limits for the longest dimensions not in `most`. Each dimension after those is
            fixed at the value with the most converged points.
    """
    others = sorted((str(d) for d in ds.dims if d not in most), key=lambda dim: -ds.sizes[dim])
    most = most | dict(zip(others, lines, strict=False))
    for dim in map(str, list(ds.dims)):
        count = ds.sizes[dim]
        if dim == "incidence" and count > most.get(dim, 1):
            ds = ds.isel(incidence=slice(most.get(dim, 1)))
        elif dim in most:
            ds = ds.isel(
                {dim: np.linspace(0, count - 1, min(count, most[dim])).round().astype(int)}
            )
        elif dim in ds["status"].dims:
            good = ds["status"].variable == Status.CONVERGED
            score = good.sum([other for other in good.dims if other != dim]).values
            best = np.flatnonzero(score == score.max())
            ds = ds.isel({dim: [best[len(best) // 2 if style.is_numeric(ds[dim]) else 0]]})
        else:
            ds = ds.isel({dim: [0]})
    return ds.compute()


def _grid(drawers: Sequence[Callable[[Axes], object]], polar: bool = False) -> Figure:
    """Draw panels, then give the figure the title and the legend that they share."""
    columns = len(drawers) if len(drawers) <= 3 else 2 if len(drawers) == 4 else 3
    figure, axes = style.panels(math.ceil(len(drawers) / columns), columns, polar=polar)
    for draw, ax in zip(drawers, axes, strict=False):
        draw(ax)
    for spare in axes[len(drawers) :]:
        spare.remove()
    axes = axes[: len(drawers)]
    if len(axes) == 1:
        return figure
    titles = [ax.get_title().replace("\n", "; ").split("; ") for ax in axes]
    shared = [part for part in titles[0] if all(part in title for title in titles)]
    figure.suptitle(style.wrapped("; ".join(shared), 45 * columns), fontsize="medium")
    for letter, ax, title in zip("abcdefghijklmnopqrstuvwxyz", axes, titles, strict=False):
        own = "; ".join(part for part in title if part not in shared)
        ax.set_title("")
        ax.set_title(style.wrapped(f"({letter}) {own}", 40), loc="left", fontsize="medium")
    legends = [legend for ax in axes if (legend := ax.get_legend())]
    labels = [[text.get_text() for text in legend.get_texts()] for legend in legends]
    if legends and all(texts == labels[0] for texts in labels):
        handles = [handle for handle in legends[0].legend_handles if handle]
        figure.legend(handles, labels[0], loc="outside right center", frameon=False)
        figure.set_figwidth(figure.get_figwidth() + 1.5)
        for legend in legends:
            legend.remove()
    return figure
