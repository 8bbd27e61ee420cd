"""The share of a population that the converged particles of a sweep stand for.

Beyond the sweep's ends, the particles' real semi-axes and cross sections are extrapolated.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr
from scipy import special

from ebcm_core.arrays import Real
from storage.analysis.populations import measures
from storage.analysis.populations.interpolation import Scheme
from storage.analysis.populations.rule import Rule, Samples
from storage.analysis.views import SHARE
from storage.store.quantities import AREA, QUANTITIES, STOKES
from storage.store.schema import ERRORS, Status, has_values

POOR = 0.01
"""A larger share left out, or a larger relative error, gets a warning."""


def _area(axes: Real) -> Real:
    """Return the mean projected area, which is a quarter of the surface."""
    return np.pi * axes.prod(axis=0) * special.elliprg(*axes**-2.0)


_MOMENTS: dict[str, Callable[[Real], Real]] = {
    "number": lambda axes: np.ones(axes.shape[1:]),
    "area": _area,
    "volume": lambda axes: axes.prod(axis=0),
    "reflectivity": lambda axes: axes.prod(axis=0) ** 2,
}
"""Functions of the semi-axes. The last is that of small particles, and only for radar."""
_PROCESSES = ("extinction", "scattering", "absorption")
COVERAGES = tuple(f"{key}_coverage" for key in (*_MOMENTS, *_PROCESSES))
_LARGE_EFFICIENCY = 2.0
"""An extrapolated cross section stops outgrowing the particle's area at this efficiency."""
_BASELINE = 1.5
"""A cross section's slope is taken over this factor in size, which evens out its ripple."""
_ROWS_AT_ONCE = 2000


def coverages(ds: xr.Dataset, rule: Rule) -> dict[str, xr.Variable]:
    """Return the share of the population's number, area, volume and cross sections that is covered.

    The attribute `advice` of a share that is too small says what would mend it.
    """
    good = has_values(ds.variables["status"]) if "status" in ds else xr.Variable((), True)
    axes = measures.semi_axes(ds).compute()
    found: dict[str, xr.Variable] = {}
    for key in (*_MOMENTS, *_PROCESSES):
        name, tails = f"{key}_coverage", {}
        if key in _MOMENTS and (key != "reflectivity" or "backscatter_matrix" in ds):
            moment = xr.Variable(axes.dims[1:], _MOMENTS[key](axes.values)).fillna(0)
            for dim, samples in rule.samples.items():
                tails[dim] = _moment_tails(key, axes, ds[dim], samples)
        elif (moment := _cross_section(ds, key)) is not None:
            for dim, samples in rule.samples.items():
                tails[dim] = _cross_section_tails(moment, ds, dim, samples)
        else:
            continue
        before, whole = ds.variables.get(name, good).compute(), moment
        for below, above in tails.values():
            whole = whole * (1 + below.fillna(0) + above.fillna(0))
        total = rule.spread(whole)
        share = rule.share * rule.spread(moment * before) / total.where(total > 0)
        if key in _PROCESSES:  # where it is missing, or zero for all particles
            share = share.fillna(found["area_coverage"].where(total != 0, 1))
        advice = [before.attrs.get("advice"), rule.advice if share.min() < 1 - POOR else ""]
        for dim, pair in tails.items():
            for side, tail, end in zip(("below", "above"), pair, (np.min, np.max), strict=True):
                if tail.max() > POOR / 2:
                    advice.append(f"Extend the sweep of {dim} {side} {end(ds[dim].values):g}.")
        if not good.all():
            advice.append("Solve the points that have not converged: they make an average NaN.")
        attrs = {"long_name": f"share of the population's {key} that is covered", "units": "1"}
        if text := " ".join(filter(None, advice)):
            attrs["advice"] = text
        share = share.transpose(*good.dims, ..., missing_dims="ignore")
        found[name] = xr.Variable(share.dims, share.values, attrs)
    return found


def approximate_share(ds: xr.Dataset, rule: Rule) -> dict[str, xr.Variable]:
    """Return the share of the extinction that rays give, unless no point can be approximate."""
    if "status" in ds:
        before = (ds.variables["status"] == Status.APPROXIMATE).compute()
        if not (before.any() or ERRORS.keys() & set(ds)):
            return {}
    elif SHARE in ds:
        before = ds.variables[SHARE].compute()
    else:
        return {}
    if (sections := _cross_section(ds, "extinction")) is None:
        sections = measures.area(ds).compute()
    total = rule.spread(sections)
    share = (rule.spread(sections * before) / total.where(total != 0, 1)).transpose(
        *before.dims, ..., missing_dims="ignore"
    )
    attrs = {"long_name": "share of the extinction from approximate points", "units": "1"}
    return {SHARE: xr.Variable(share.dims, share.values, attrs)}


def _cross_section(ds: xr.Dataset, process: str) -> xr.Variable | None:
    """Return each particle's cross section: in random orientation if possible, or of all waves."""
    names = [
        name
        for name, each in QUANTITIES.items()
        if each.process == process and each.per == AREA and each.is_main and name in ds
    ]
    if not names:
        return None
    values = ds.variables[min(names, key=lambda name: len(QUANTITIES[name].dims))]
    values = values.isel(dict.fromkeys(STOKES, 0), missing_dims="ignore")
    views = [dim for dim in values.dims if dim in ("incidence", "alignment", "zenith")]
    return abs(values.mean(views, skipna=False) * measures.area(ds)).compute()


def _moment_tails(
    key: str, axes: xr.Variable, parameter: xr.DataArray, samples: Samples
) -> list[xr.Variable]:
    """Return a moment below and above the sweep, each over that within it."""
    dim, nodes, at = str(parameter.name), parameter.values, samples.at
    axes = (axes * xr.ones_like(parameter.variable, float)).transpose("axis", ..., dim)
    terms = _MOMENTS[key](_extended(axes.values, nodes, at)) * samples.numbers
    terms *= samples.counted if key == "number" else 1
    below, above = at < nodes.min(), at > nodes.max()
    inside = terms @ ~(below | above)
    return [xr.Variable(axes.dims[1:-1], terms @ side / inside) for side in (below, above)]


def _extended(lengths: Real, nodes: Real, at: Real) -> Real:
    """Return lengths at other values of a parameter, in which they are linear or else a power."""
    order = np.argsort(nodes)
    lengths, nodes = lengths[..., order], nodes[order]
    cell = np.clip(np.searchsorted(nodes, at) - 1, 0, nodes.size - 2)
    slopes = np.diff(lengths) / np.diff(nodes)
    found = lengths[..., cell] + slopes[..., cell] * (at - nodes[cell])
    if nodes[0] > 0 and at.min() > 0:
        powers = np.diff(np.log(lengths)) / np.diff(np.log(nodes))
        is_linear = np.isclose(slopes, slopes[..., :1], 1e-6, 0).all(axis=-1, keepdims=True)
        curved = lengths[..., cell] * (at / nodes[cell]) ** powers[..., cell].clip(-6, 6)
        found = np.where(is_linear & (nodes.size > 2), found, curved)
    return np.maximum(found, 1e-12 * lengths.min(axis=-1, keepdims=True))


def _cross_section_tails(
    sections: xr.Variable, ds: xr.Dataset, dim: str, samples: Samples
) -> list[xr.Variable]:
    """Return a cross section below and above the sweep, each over that within it.

    Past an end it goes on as a power of the size from 2 to 6, until it is that of a large particle.
    """
    order, growth = np.argsort(ds[dim].values), measures.growth(ds, dim)
    nodes, (at, numbers, _) = ds[dim].values[order], samples
    areas = np.pi * measures.mean_axis(ds) ** 2 * xr.ones_like(sections)
    sections = sections.transpose(..., dim).isel({dim: order})
    areas = areas.transpose(*sections.dims).isel({dim: order})
    inside = (nodes[0] <= at) & (at <= nodes[-1])
    weights = Scheme(2, 2 * growth, False).weights(nodes, at[inside], numbers[inside])[0]
    sizes, tails = abs(nodes) ** growth, []
    for side, end in (at < nodes[0], 0), (at > nodes[-1], -1):
        gaps = np.abs(np.log(sizes / sizes[end]))
        other = np.where(gaps > 0, np.abs(gaps - np.log(_BASELINE)), np.inf).argmin()
        last, before = (sections.values[..., i].ravel() for i in (end, other))
        with np.errstate(all="ignore"):
            power = np.nan_to_num(np.log(last / before) / np.log(sizes[end] / sizes[other]))
            room = np.maximum(_LARGE_EFFICIENCY * areas.values[..., end].ravel() / last, 1)
            tail = partial(_tail, abs(at[side]) ** growth / sizes[end], numbers[side])
            rows = np.column_stack([power.clip(2, 6), room])
            parts = np.array_split(rows, 1 + len(rows) // _ROWS_AT_ONCE)
            sums = (last * np.concatenate([*map(tail, parts)])).reshape(sections.shape[:-1])
            tails.append(xr.Variable(sections.dims[:-1], sums / (sections.values @ weights)))
    return tails


def _tail(sizes: Real, numbers: Real, rows: Real) -> Real:
    """Sum cross sections over the last one, for rows of a power and of the room left to grow."""
    return np.minimum(sizes ** rows[:, :1], rows[:, 1:] * sizes**2) @ numbers
