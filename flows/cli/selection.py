"""What `ebcm plot` and `ebcm export` share: which part of a store, and over what area."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    import xarray as xr

Store = Annotated[str, typer.Argument(help="The store's path or URL.", metavar="STORE")]
Select = Annotated[
    list[str] | None,
    typer.Option(
        help="Keep only this label or parameter value, such as material=gold or k0c=2. "
        "Repeatable; several values of one name are all kept.",
        metavar="NAME=VALUE",
    ),
]
EqualVolume = Annotated[
    bool,
    typer.Option(
        "--equal-volume", help="Efficiencies over the equal-volume sphere's area, not pi c^2."
    ),
]


def open_selection(store: str, select: list[str] | None, equal_volume: bool) -> xr.Dataset:
    """Open a store and keep the chosen part, with all its dimensions."""
    import numpy as np

    from storage import open_sweep
    from storage.analysis import views

    ds = open_sweep(store)
    chosen: dict[str, list[str]] = {}
    for item in select or []:
        name, _, value = item.partition("=")
        chosen.setdefault(name.strip(), []).append(value.strip())
    for name, values in chosen.items():
        keep = np.any([_matches(ds, name, value) for value in values], axis=0)
        ds = ds.isel({ds[name].dims[0]: keep})
    return views.equal_volume(ds) if equal_volume else ds


def _matches(ds: xr.Dataset, name: str, value: str) -> list[bool]:
    import numpy as np

    from ebcm_core import InputError
    from sweeps.errors import shown, suggestion
    from sweeps.numerals import number_text, parse_number

    names = sorted(str(key) for key, coordinate in ds.coords.items() if coordinate.ndim == 1)
    if name not in names:
        hint = suggestion(name, names)
        raise InputError(f"--select {shown(name)}: it must be one of {', '.join(names)}.{hint}")
    stored = ds[name].values
    if stored.dtype.kind in "fci":
        try:
            distance = np.abs(stored - (number := parse_number(value)))
        except ValueError as error:
            raise InputError(f"--select {name} = {shown(value)}: {error}") from None
        # Labels show six digits, so that many must do.
        found = (distance <= 5e-6 * abs(number)) & (distance == np.nanmin(distance, initial=np.inf))
        nearest = stored[np.argsort(distance)[:1000]]
        allowed = [number_text(item, 6) for item in nearest if not np.isnan(item)]
    else:
        found, allowed = stored == value, stored[:1000].tolist()
    if not found.any():
        some = ", ".join(map(shown, list(dict.fromkeys(allowed))[:8]))
        raise InputError(f"--select {name} = {shown(value)}: the store has none, but has {some}")
    return found.tolist()
