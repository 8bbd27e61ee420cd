"""Whether a mixture's variables can be trusted, and the warnings if they cannot."""

import warnings
from collections.abc import Iterable, Mapping
from functools import partial, reduce
from typing import Any

import numpy as np
import xarray as xr

from storage.analysis.populations.coverage import COVERAGES, POOR
from storage.analysis.views import SHARE
from storage.store.errors import AverageWarning
from storage.store.quantities import AREA, ERROR, QUANTITIES, STOKES, quantity_of

SUMMARY = ("quadrature_error", *COVERAGES, SHARE)
FROM_RAYS = "from_rays"
"""The attribute of an error that gives the largest relative error from approximate points alone."""
_MOST_NAMES = 4


def main_names(mixture: Mapping[Any, Any]) -> list[str]:
    """Return the main efficiencies. Those of single waves count only if there are no others."""
    main = [name for name, each in QUANTITIES.items() if each.is_main and name in mixture]
    return [name for name in main if "incidence" not in QUANTITIES[name].dims] or main


def relative_errors(mixture: Mapping[Any, xr.Variable], names: Iterable[str]) -> dict[str, Any]:
    """Return the relative error of each variable that has one. A matrix has that of intensity."""
    found, first = {}, dict.fromkeys(STOKES, 0)
    for name in (name for name in names if name + ERROR in mixture):
        value, error = (mixture[k].isel(first, missing_dims="ignore") for k in (name, name + ERROR))
        scale = abs(value).clip(quantity_of(name).error_floor)
        found[name] = (error / scale.where(error != 0, 1)).compute()
    return found


def largest_error(errors: Iterable[xr.Variable], like: xr.Variable, over: str) -> xr.Variable:
    """Return `quadrature_error`, from the relative errors of an average `over` some parameters."""
    views = {"incidence", "zenith"} - set(like.dims)
    shares = [each.max([dim for dim in each.dims if dim in views], skipna=False) for each in errors]
    # What rays cannot give is NaN, and must not hide the errors of the rest.
    larger = partial(xr.apply_ufunc, np.fmax)
    worst = reduce(larger, shares, xr.full_like(like, np.nan if shares else 0, float))
    attrs = {"long_name": "largest estimated relative error of quadrature", "units": "1"}
    return xr.Variable(worst.dims, worst.values, attrs | {"averaged_over": over})


def coverages_of(names: Iterable[str]) -> dict[str, str]:
    """Return each coverage that these variables depend on, with the first variable that does."""
    found: dict[str, str] = {}
    for name in names:
        each = quantity_of(name)
        if each.per is None:
            continue
        if len(each.per) > 1:
            denominator = QUANTITIES[each.per[1]].process
        else:
            denominator = {(): "number", AREA: "area"}.get(each.per, "volume")
        for key in filter(None, (denominator, each.process)):
            found.setdefault(f"{key}_coverage", name)
    return found


def coverage_warning(mixture: xr.Dataset, users: Mapping[str, str]) -> str:
    """Return what these coverages lack, or nothing. `users` names a variable that each affects."""
    poor = [name for name in users if name in mixture and mixture[name].min() < 1 - POOR]
    if not poor:
        return ""
    shares = [
        f"{float(mixture[name].min()):.1%} of its {name.removesuffix('_coverage')}"
        f"{_place(mixture, -mixture.variables[name])}, which affects {users[name]}"
        for name in poor
    ]
    texts = (mixture[name].attrs.get("advice", "") for name in poor)
    advice = dict.fromkeys(part.rstrip(".") + "." for t in texts for part in t.split(". ") if part)
    return (
        f"The converged particles cover too little of the distribution: {'; '.join(shares)}. "
        f"The average is of that part alone. {' '.join(advice)} "
        "If the rest is not wanted, cut the distribution."
    )


def error_warning(mixture: xr.Dataset, errors: Mapping[str, xr.Variable]) -> str:
    """Return which of these relative errors are too large, or nothing."""
    worst = {name: float(each.fillna(0).max()) for name, each in errors.items()}
    poor = sorted((name for name in worst if worst[name] > POOR), key=lambda name: -worst[name])
    if not poor:
        return ""

    def listed(names: list[str]) -> str:
        parts = [f"{worst[n]:.1%} in {n}{_place(mixture, errors[n])}" for n in names[:_MOST_NAMES]]
        return f"the estimated error reaches {'; '.join(parts)}."

    by_rays = [name for name in poor if _from_rays(mixture, name) > worst[name] / 2]
    by_grid, sound = [n for n in poor if n not in by_rays], [n for n in worst if n not in poor]
    over = mixture["quadrature_error"].attrs.get("averaged_over", "the parameters")
    sentences = [
        by_grid and f"The grid is too coarse: {listed(by_grid)}",
        by_rays and f"Approximate points limit the accuracy: {listed(by_rays)}",
        sound and f"It is under {POOR:.0%} in {', '.join(sound)}.",
        by_grid and f"Sweep more values of {over}.",
        by_rays and "To solve more points exactly, raise approximate_above or memory_limit_gb.",
    ]
    return " ".join(sentence for sentence in sentences if sentence)


def _from_rays(mixture: xr.Dataset, name: str) -> float:
    """Return the largest relative error that approximate points give a variable."""
    error = mixture.get((quantity_of(name).efficiency or name) + ERROR)
    return 0.0 if error is None else error.attrs.get(FROM_RAYS, 0.0)


def problems(mixture: xr.Dataset, names: Iterable[str] | None = None) -> tuple[str, str]:
    """Return the warnings about the coverage and the error of these variables, or of the main ones.

    A warning is empty if there is nothing to warn of.
    """
    judged = used = main_names(mixture) if names is None else list(names)
    if names is None:
        scaled = [name for name in map(str, mixture) if quantity_of(name).efficiency in judged]
        used = [*judged, *scaled, "effective_radius"]
    errors = relative_errors(mixture.variables, judged)
    return coverage_warning(mixture, coverages_of(used)), error_warning(mixture, errors)


def warn(messages: Iterable[str]) -> None:
    """Give these warnings to the caller of the accessor."""
    for message in filter(None, messages):
        warnings.warn(message, AverageWarning, stacklevel=4)


def _place(mixture: xr.Dataset, values: xr.Variable) -> str:
    """Say where the values are largest, along each dimension that makes a difference."""
    array = np.nan_to_num(values.values, nan=-np.inf)
    parts = []
    for axis, i in enumerate(np.unravel_index(array.argmax(), array.shape)):
        dim = values.dims[axis]
        if dim in mixture.coords and not np.allclose(array, array.take([0], axis), 1e-6, 0):
            label, unit = mixture[dim].values[i], mixture[dim].attrs.get("units", "1")
            text = f"{label:g}" if isinstance(label, np.number) else str(label)
            parts.append(f"{dim} = {text}" + f" {unit}" * (unit != "1"))
    return " at " + ", ".join(parts) if parts else ""
