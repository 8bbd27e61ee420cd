"""Choosing the part of a sweep that fits one figure, and keeping count of the rest."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from storage.analysis.plots import style
from storage.store.schema import has_values


@dataclass(frozen=True)
class Omission:
    """Values of one dimension that a figure does not show, and one of them."""

    dim: str
    count: int
    total: int
    example: Any

    @classmethod
    def of(cls, values: xr.DataArray, shown: Any) -> list["Omission"]:
        """Return what showing only these positions of a dimension leaves out, if anything."""
        rest = np.delete(values.values, shown)
        return [cls(str(values.name), len(rest), len(values), rest[0])] if len(rest) else []


def slices(
    ds: xr.Dataset,
    drawn: Mapping[str, int],
    lines: Iterable[int] = (),
    groups: int = 1,
    merit: xr.Variable | None = None,
) -> tuple[list[xr.Dataset], list[Omission]]:
    """Return a loaded slice for each group of panels, and what none of them holds.

    Args:
        drawn: The most values to keep along each dimension that a panel draws, evenly spread.
        lines: The same for the longest other dimensions, which tell its lines apart.
        groups: The most groups. They show the remaining dimensions, the shortest first.
        merit: A dimension that gets one value only is fixed where this is largest. By default,
            where most points have values.
    """
    others = sorted((str(d) for d in ds.dims if d not in drawn), key=lambda dim: -ds.sizes[dim])
    most = {**drawn, **dict(zip(others, lines, strict=False))}
    split = [dim for dim in reversed(others) if dim not in most]
    for dim in split:
        fits = ds.sizes[dim] <= groups or not style.is_numeric(ds[dim])
        most[dim] = min(ds.sizes[dim], groups) if fits else 1
        groups //= most[dim]
    if merit is None:
        merit = has_values(ds["status"].variable)
    omitted = []
    for dim in map(str, list(ds.dims)):
        count = ds.sizes[dim]
        if count <= most[dim]:
            continue
        if most[dim] == 1 and dim in merit.dims:
            score = merit.sum([other for other in merit.dims if other != dim]).values
            best = np.flatnonzero(score == score.max())
            kept = best[[len(best) // 2 if style.is_numeric(ds[dim]) else 0]]
        elif style.is_numeric(ds[dim]):
            kept = np.linspace(0, count - 1, most[dim]).round().astype(int)
        else:
            kept = np.arange(most[dim])
        omitted += Omission.of(ds[dim], kept)
        ds, merit = ds.isel({dim: kept}), merit.isel({dim: kept}, missing_dims="ignore")
    ds = ds.compute()
    shape = [ds.sizes[dim] for dim in split]
    places = (np.unravel_index(i, shape) for i in range(math.prod(shape)))
    return [ds.isel({d: [i] for d, i in zip(split, at, strict=True)}) for at in places], omitted
