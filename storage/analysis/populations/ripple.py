"""The ripple of a cross section in size, which a grid of sizes can miss or alias.

The ripple comes from resonances. A grid misses those that are narrower than its step, and then
nothing in the results shows them. So their share is estimated from each particle's size and
refractive index. The constants were fitted to spheres, whose ripple is the strongest, and
`benchmarks.averages` measures how well they do.
"""

from dataclasses import replace

import numpy as np
import xarray as xr

from storage.analysis.populations import measures
from storage.analysis.populations.rule import Rule
from storage.store.quantities import DIRECTIONAL, Quantity
from storage.store.schema import Status

_ABSORBED, _RADIATED, _TRAPPING = 7.8, 4.0, 0.24
"""The sharpest resonances' width in x: _ABSORBED·k·x/n + _RADIATED·exp(−_TRAPPING·(n − 1)·x)/n²."""
_STRENGTH, _ONSET = 4.4, 1.5
"""The ripple is _STRENGTH/(n·(1 + x)) of extinction, once (n − 1)·x has passed _ONSET."""
_EVEN, _ALIASING = 0.01, 0.75
"""Steps that are equal within _EVEN, and longer than _ALIASING periods, can meet every period at
the same phase. The ripple then adds up, and does not cancel."""
_FRINGES, _FRINGE_WIDTH = 2.5, 0.8
"""In one direction, interference adds this share, in fringes of this width, whatever the loss."""
_USUAL_INDEX = 1.5 + 0.01j
"""Stands in for the index of particles whose material is no longer known."""


def with_ripple(ds: xr.Dataset, rule: Rule) -> Rule:
    """Return the rule with the error that ripples can add. That needs the size parameter."""
    if (wavenumber := measures.wavenumber(ds)) is None:
        return rule
    x = (wavenumber * measures.mean_axis(ds)).compute()
    if not (dims := [dim for dim in rule.dims if x.sizes.get(dim, 0) > 2]):
        return rule
    steps = [_slope(x, dim, ds[dim].values) for dim in dims]
    step, dim = max(zip(steps, dims, strict=True), key=lambda pair: float(abs(pair[0]).max()))
    is_even = abs(_slope(step, dim, ds[dim].values)) < _EVEN * abs(step)
    # Of a crystal's indices, and of a shell's and a core's, the strongest ripple counts.
    index = (measures.permittivities(ds, ("", "core_")) ** 0.5).fillna(_USUAL_INDEX)
    n, k = index.real.clip(1.05), abs(index.imag)
    width = _ABSORBED * k * x / n + _RADIATED * np.exp(-_TRAPPING * (n - 1) * x) / n**2
    missed = np.exp(-width / abs(step).clip(1e-100))
    share = _STRENGTH * missed * (x * (n - 1) / _ONSET).clip(0, 1) ** 2 / (n.clip(0, 4) * (1 + x))
    period = np.arctan((n**2 - 1) ** 0.5) / (n**2 - 1) ** 0.5
    aliased = (share * is_even * (abs(step) > _ALIASING * period)).max("axis")
    share = share.max("axis")
    fringes = _FRINGES * np.exp(-_FRINGE_WIDTH / abs(step).clip(1e-100)) * x.clip(0, 1) ** 2
    if "status" in ds and (by_rays := ds.variables["status"].compute() == Status.APPROXIMATE).any():
        # Their own errors hold the ripple that rays lack.
        share, aliased, fringes = (each * ~by_rays for each in (share, aliased, fringes))

    def unseen(rule: Rule, quantity: Quantity, terms: xr.Variable) -> xr.Variable:
        random = quantity.ripple * share
        if quantity.ripple == DIRECTIONAL:
            random = np.hypot(random, fringes)
        return rule.spread(terms * random, 2) + quantity.ripple * rule.spread(terms * aliased)

    return replace(rule, unseen=unseen)


def _slope(values: xr.Variable, dim: str, nodes: np.ndarray) -> xr.Variable:
    """Return the change from one node to the next, whatever order the sweep has them in."""
    order, axis = np.argsort(nodes), values.get_axis_num(dim)
    change = np.gradient(values.values.take(order, axis), axis=axis)
    return xr.Variable(values.dims, change.take(np.argsort(order), axis))
