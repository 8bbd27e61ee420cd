"""The plots that fit a store. Each reads a small slice of it, however large it is."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ebcm_core import InputError
from storage.analysis.plots import curves, fields, labels, maps, patterns, style
from storage.analysis.plots.layout import MOST_COLUMNS, FigureLayout
from storage.analysis.plots.slices import Omission, slices
from storage.analysis.populations.grains import polarization
from storage.analysis.views import masked, require, unstack
from storage.store.quantities import QUANTITIES, quantity_of
from storage.store.schema import CROSS_SECTIONS

_MOST_ALONG = 2000
_LEAST_FOR_MAP = 5
_MOST_ROWS = 6


@dataclass(frozen=True)
class PlotOptions:
    """What to draw in place of the usual choice.

    Attributes:
        variables: What the spectra and the map show.
        log: Whether values go on a logarithmic scale. By default each figure chooses.
        rows: The most rows of panels that further slices may fill.
    """

    variables: Sequence[str] = ()
    log: bool | None = None
    rows: int = _MOST_ROWS


def overview_figure(ds: xr.Dataset) -> Figure:
    """Return the one figure that says most about a sweep."""
    first = ["pattern"] if "Q_D" in ds and ds["status"].size < 10 else []
    order = [*first, "map", "average", "spectra", "convergence"]
    return next(layout for kind in order if (layout := KINDS[kind](ds, PlotOptions(rows=2)))).draw()


def fitting_figures(
    ds: xr.Dataset,
    kinds: Sequence[str] = (),
    variables: Sequence[str] = (),
    log: bool | None = None,
    omitted: dict[str, Sequence[Omission]] | None = None,
) -> Iterator[tuple[str, Figure]]:
    """Yield the figures that a sweep has the data for, by kind.

    Args:
        kinds: Only these, each of which must then fit.
        variables, log: See `PlotOptions`.
        omitted: Is given what each figure leaves out, by kind.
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
        if layout := KINDS[kind](ds, PlotOptions(variables, log)):
            if omitted is not None:
                omitted[kind] = layout.omitted
            yield kind, layout.draw()
        elif kinds:
            raise InputError(f"This sweep has no data for a plot of kind {kind}; see --help.")


def _panels(kind: str, ds: xr.Dataset, options: PlotOptions) -> FigureLayout | None:
    """Lay out the quantities that are declared for a kind, as cross sections if possible."""
    if options.variables:
        return _curves(ds, options.variables, options) if kind == "spectra" else None
    if kind == "aligned" and "extinction_matrix" in ds:
        ds = polarization(ds[["extinction_matrix", "absorption_vector", "status"]])
    names = [name for name, each in QUANTITIES.items() if each.panel[0] == kind and name in ds]
    names.sort(key=lambda name: QUANTITIES[name].panel)
    if "efficiency_area" not in ds.attrs:
        stored = {efficiency: name for name, efficiency in CROSS_SECTIONS.items() if name in ds}
        names = [stored.get(name, name) for name in names]
    return _curves(ds, names, options) if names else None


def _curves(ds: xr.Dataset, names: Sequence[str], options: PlotOptions) -> FigureLayout | None:
    ds, narrowest = _unstacked(ds, names)
    if narrowest.size == 1:
        return None
    x = curves.best_axis(narrowest)
    groups = max(1, options.rows // math.ceil(len(names) / MOST_COLUMNS))
    parts, omitted = slices(ds, {x: _MOST_ALONG}, (len(style.COLOURS), 3), groups)
    absorbed = [name for name in names if quantity_of(name).process == "absorption"]
    if absorbed and not options.variables and all(abs(p[absorbed[0]]).max() == 0 for p in parts):
        names = [name for name in names if not quantity_of(name).needs_loss]
    draw = partial(curves.spectrum, x=x, log=options.log)
    return FigureLayout(
        [[partial(draw, part, variable=n) for n in names] for part in parts], omitted
    )


def _unstacked(ds: xr.Dataset, names: Sequence[str]) -> tuple[xr.Dataset, xr.DataArray]:
    """Return the variables over their parameters, and the one with the fewest dimensions."""
    ds = unstack(curves.by_frequency(ds[[*dict.fromkeys([*names, "status"])]]))
    return ds, min((ds[name] for name in names), key=lambda array: array.ndim)


def _map(ds: xr.Dataset, options: PlotOptions) -> FigureLayout | None:
    names = options.variables or (["Q_ext_avg", "Q_b_avg"] if "g" in ds else ["Q_ext", "Q_b"])
    ds, narrowest = _unstacked(ds, names)
    sizes = narrowest.sizes
    long = [str(d) for d, n in sizes.items() if n >= _LEAST_FOR_MAP and style.is_numeric(ds[d])]
    if len(long) < 2:
        return None
    x, y = sorted(long, key=lambda dim: (dim not in labels.SIZES, -sizes[dim]))[:2]
    parts, omitted = slices(ds, {x: 500, y: 500}, groups=options.rows)
    draw = partial(maps.parameter_map, x=x, y=y, log=bool(options.log))
    groups = [[partial(draw, part, variable=name) for name in names] for part in parts]
    return FigureLayout(groups, omitted, (4.1, 3.0))


def _pattern(ds: xr.Dataset, options: PlotOptions) -> FigureLayout | None:
    if "Q_D" not in ds or ds.sizes["theta"] == ds.sizes["phi"] == 1:
        return None
    ds = ds[["Q_D", "status"]]
    planes = _planes(ds["phi"].values) if ds.sizes["theta"] > 1 else [np.arange(ds.sizes["phi"])]
    omitted = Omission.of(ds["phi"], shown := np.concatenate(planes))
    # Waves get panels of their own, so that each has one incident direction.
    waves = np.arange(ds.sizes["incidence"])[: options.rows]
    omitted += Omission.of(ds["incidence"], waves)
    ds = ds.isel(phi=shown, incidence=waves)
    ds = unstack(ds.rename(incidence="wave")).rename(wave="incidence")
    drawn = {"theta": _MOST_ALONG, "phi": len(shown), "incidence": len(waves)}
    parts, rest = slices(ds, drawn, (5,), options.rows // len(waves))
    values = np.concatenate([masked(part)["Q_D"].values.ravel() for part in parts])
    draw = partial(patterns.pattern, log=options.log is not False, scale_from=values)
    cuts = np.split(np.arange(len(shown)), np.cumsum([len(plane) for plane in planes])[:-1])
    groups = [
        [partial(draw, part.isel(incidence=wave, phi=cut)) for cut in cuts]
        for part in parts
        for wave in waves
    ]
    return FigureLayout(groups, omitted + rest, (3.7, 4.3), {"polar": True})


def _planes(phi: np.ndarray) -> list[np.ndarray]:
    """Return the positions of the azimuths in each plane: all of up to four, or else two."""
    firsts = [phi[i] for i in np.argsort(phi) if not np.isclose(phi, phi[i] - 180).any()]
    if len(firsts) > 4:
        firsts = [firsts[0], min(firsts[1:], key=lambda angle: abs(angle - firsts[0] - 90))]
    return [np.flatnonzero(np.isclose((phi - angle + 90) % 180, 90)) for angle in firsts]


def _scattering_matrix(ds: xr.Dataset, options: PlotOptions) -> FigureLayout | None:
    if "scattering_matrix" not in ds:
        return None
    drawn = {"scattering_angle": _MOST_ALONG, "stokes_out": 4, "stokes_in": 4}
    ds = unstack(ds[["scattering_matrix", "status"]])
    parts, omitted = slices(ds, drawn, (6,), max(1, options.rows // 2))
    elements = ("F11", "F12", "F22", "F33", "F34", "F44")
    groups = [[partial(curves.scattering_matrix, p, element=e) for e in elements] for p in parts]
    return FigureLayout(groups, omitted)


def _field(ds: xr.Dataset, options: PlotOptions) -> FigureLayout | None:
    if "E" not in ds:
        return None
    drawn = {dim: ds.sizes[dim] for dim in ("field_point", "component")}
    # Of a long spectrum, the resonance is what one wants to see.
    merit = masked(ds[["Q_ext", "status"]])["Q_ext"].variable.fillna(0).compute()
    parts, omitted = slices(ds[["E", "H", "status"]], drawn, (), options.rows, merit)
    peaked = (fields.suits_log(part, name) for part in parts for name in "EH")
    draw = partial(fields.intensity, log=any(peaked) if options.log is None else options.log)
    groups = [[partial(draw, part, variable=name) for name in "EH"] for part in parts]
    return FigureLayout(groups, omitted, fields.panel_size(ds))


def _convergence(ds: xr.Dataset, _: PlotOptions) -> FigureLayout:
    return FigureLayout([[partial(maps.convergence, ds)]])


KINDS: dict[str, Callable[[xr.Dataset, PlotOptions], FigureLayout | None]] = {
    **{kind: partial(_panels, kind) for kind in ("spectra", "average", "aligned", "surface")},
    "map": _map,
    "pattern": _pattern,
    "scattering_matrix": _scattering_matrix,
    "field": _field,
    "convergence": _convergence,
}
