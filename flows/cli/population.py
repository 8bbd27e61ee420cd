"""Distributions and densities on the command line."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    import xarray as xr

    from storage import ShapeDistribution, SizeDistribution

_SIZES = {
    "lognormal": "MEDIAN,GEOMETRIC_STD",
    "gamma": "EFFECTIVE_RADIUS,EFFECTIVE_VARIANCE",
    "power-law": "EXPONENT,LOW,HIGH",
}
_FORMS = ", ".join(f"{name}:{numbers}" for name, numbers in _SIZES.items())
_SHAPES = ("cde", "cde2", "cde-ordered", "cde2-ordered")

Sizes = Annotated[
    str | None,
    typer.Option(
        help="Average over the equal-volume radius, in the store's unit, or else over k0c: "
        f"{_FORMS}. The first two may end in ,LOW,HIGH.",
        metavar="KIND:NUMBERS",
    ),
]
Shapes = Annotated[
    str | None,
    typer.Option(
        help=f"Average over a continuous distribution of ellipsoids: {', '.join(_SHAPES)}.",
        metavar="KIND",
    ),
]
MassDensity = Annotated[
    float | None,
    typer.Option(
        help="Of the material in g/cm3, for opacities. [default: the material file's]",
        metavar="NUMBER",
    ),
]
CoreDensity = Annotated[float | None, typer.Option(help="The same of a core.", metavar="NUMBER")]


def mixture(
    ds: xr.Dataset, sizes: Sizes, shapes: Shapes, density: MassDensity, core_density: CoreDensity
) -> xr.Dataset:
    """Return the mixture that the options describe, or else the sweep. It gives no warnings."""
    if density is not None or core_density is not None:
        ds = ds.ebcm.opacities(density, core_density)
    if sizes is not None:
        over = "radius" if "radius" in ds.coords else "k0c"
        ds = ds.ebcm.average(over, density=_sizes(sizes), warn_about=())
    if shapes is not None:
        ds = ds.ebcm.average("shape", density=_shapes(shapes), warn_about=())
    return ds


@contextmanager
def warnings_as_notes() -> Iterator[None]:
    """Print warnings as plain sentences, each once."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        typer.echo(f"Warning: {message}", err=True)


def _sizes(text: str) -> SizeDistribution:
    from ebcm_core import InputError
    from storage import SizeDistribution
    from sweeps.errors import shown

    kind, _, rest = text.partition(":")
    try:
        count, numbers = _SIZES[kind].count(",") + 1, [float(word) for word in rest.split(",")]
    except (KeyError, ValueError):
        raise InputError(f"--sizes {shown(text)}: write one of {_FORMS}") from None
    if len(numbers) not in (count, 2 * count if count == 2 else count):
        raise InputError(f"--sizes {shown(text)}: write {kind}:{_SIZES[kind]}")
    distribution = getattr(SizeDistribution, kind.replace("-", "_"))(*numbers[:count])
    return distribution.between(*numbers[count:]) if numbers[count:] else distribution


def _shapes(text: str) -> ShapeDistribution:
    from ebcm_core import InputError
    from storage import ShapeDistribution
    from sweeps.errors import shown

    if text not in _SHAPES:
        raise InputError(f"--shapes {shown(text)}: it must be one of {', '.join(_SHAPES)}")
    kind, _, ordered = text.partition("-")
    return getattr(ShapeDistribution, kind)(bool(ordered))
