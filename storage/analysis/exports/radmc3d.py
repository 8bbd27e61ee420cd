"""The three opacity files of RADMC-3D, within the rules of consistency that it applies to them."""

import re
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.integrate import simpson
from scipy.interpolate import make_interp_spline

from ebcm_core import InputError
from ebcm_core.arrays import Real
from ebcm_core.basis.wigner import wigner_d
from storage.analysis.exports import EXPORTS
from storage.analysis.exports.output import check_target, whole_file
from storage.analysis.populations import measures, quality
from storage.analysis.views import masked

Tables = list[Real]

_WARNS, _STOPS = 1e-4, 0.1
"""By how much RADMC-3D's own integrals of Z11 may miss κ_sca and g."""
_ANGLE_COUNTS = 181, 361, 721, 1441, 2881, 5761
_CROWDING = 0.0, 0.7, 0.95
"""The shares of the angles that crowd forwards, as the square of their index."""
_SPLINE_DEGREE = 11
_ELEMENTS = [0, 0, 1, 2, 2, 3], [0, 1, 1, 2, 3, 3]
_ZENITHS = np.linspace(0, 90, 46)
"""RADMC-3D interpolates the factors of alignment linearly, so they are written on many angles."""
_ZENITH_ERROR = 0.01
"""The estimated error in a factor of alignment above which there is a warning."""
_MORE_ANGLES = "Sweep with expansion_coefficients = true, or more scattering_angles from 0 to 180."
_MATRIX, _ALIGNMENT = "dustkapscatmat", "dustkapalignfact"
_NEEDS = {
    "dustkappa": ("Q_sca_avg",),
    _MATRIX: ("expansion_coefficients", "scattering_matrix"),
    _ALIGNMENT: ("absorption_vector",),
}


def write(ds: xr.Dataset, path: Path, overwrite: bool, variables: Sequence[str]) -> list[Path]:
    """See `SweepAccessor.to_radmc3d`."""
    ds, name = _one_species(ds), path.name.removesuffix(".inp")
    kinds = [kind for kind, sources in _NEEDS.items() if set(sources) & set(ds)]
    if named := re.fullmatch(f"({'|'.join(_NEEDS)})_(.+)", name):
        if named[1] not in kinds:
            raise InputError(f"{path.name} needs {' or '.join(_NEEDS[named[1]])} in the sweep.")
        kinds, name = [named[1]], named[2]
    if kinds[-1] == _ALIGNMENT and _MATRIX not in kinds:
        if set(_NEEDS[_MATRIX]) & set(ds):
            kinds = [_MATRIX] * (not (path.parent / f"{_MATRIX}_{name}.inp").exists()) + kinds
        elif not (path.parent / f"{_MATRIX}_{name}.inp").exists():
            reason = f"RADMC-3D reads {_ALIGNMENT} only beside {_MATRIX}. {_MORE_ANGLES}"
            if named:
                raise InputError(reason)
            warnings.warn(f"{kinds.pop()}_{name}.inp is not written: {reason}", stacklevel=4)
    makers = dict(zip(_NEEDS, (_opacities, _scattering, _alignment), strict=True))
    files = {path.parent / f"{kind}_{name}.inp": makers[kind](ds) for kind in kinds}
    for target in files:
        check_target(target, overwrite)
    for target, (columns, counts, tables) in files.items():
        with (
            whole_file(target, overwrite) as temporary,
            temporary.open("w", encoding="utf-8", newline="\n") as file,
        ):
            file.writelines(
                f"# {line}\n" for line in ("Written by ebcm-sweep.", columns, *_notes(ds))
            )
            file.writelines(f"{count}\n" for count in counts)
            for table in tables:
                file.write("\n")
                np.savetxt(file, table, "%.10e")
    return list(files)


def _one_species(ds: xr.Dataset) -> xr.Dataset:
    if "Q_sca_avg" not in ds:
        raise InputError("RADMC-3D's opacities need orientation_average = true in the spec.")
    ds = measures.opacities(masked(ds), None, None)
    if ds["wavelength"].size < 2:
        raise InputError("RADMC-3D needs two wavelengths or more.")
    dims = [*ds["kappa_sca_avg"].dims, *{"alignment"} & set(ds.dims)]
    if several := [dim for dim in dims if dim != "wavelength" and ds.sizes[dim] > 1]:
        raise InputError(
            f"RADMC-3D's files hold one particle or mixture, but {several[0]} has "
            f"{ds.sizes[several[0]]} values. Select one, or average over them."
        )
    ds = ds.squeeze([dim for dim in dims if dim != "wavelength"]).sortby("wavelength")
    if (missing := ds["wavelength"].values[np.isnan(ds["Q_sca_avg"].values)]).size:
        raise InputError(
            f"{missing.size} wavelengths have no values, from {missing[0]:g} to {missing[-1]:g}. "
            "Their points have not converged: leave them out, or solve them."
        )
    return ds


def _notes(ds: xr.Dataset) -> list[str]:
    """Return how far the opacities of a mixture can be trusted."""
    held = EXPORTS["radmc3d"].holds or ()
    errors = quality.relative_errors(ds.variables, held).items()
    return [
        *(f"WARNING: {text}".replace("\n", " ") for text in quality.problems(ds, held) if text),
        *(
            f"relative error of {name} at its worst: {each.values.max():.2g}"
            for name, each in errors
        ),
        *(
            f"{k} at its worst: {ds[k].values.min():.4g}"
            for k in quality.coverages_of(held)
            if k in ds
        ),
    ]


def _opacities(ds: xr.Dataset) -> tuple[str, Sequence[int], Tables]:
    wavelengths = ds["wavelength"].values * measures.length_unit(ds, "um")
    absorbed, scattered = ds["kappa_abs_avg"].values, ds["kappa_sca_avg"].values
    if min(absorbed.min(), scattered.min()) < 0:
        raise InputError("RADMC-3D takes no negative opacity, as from gain or too coarse a grid.")
    table = np.column_stack([wavelengths, absorbed, scattered, np.nan_to_num(ds["g"].values)])
    return "wavelength (micron), kappa_abs and kappa_sca (cm^2/g), g", (3, len(table)), [table]


def _scattering(ds: xr.Dataset) -> tuple[str, Sequence[int], Tables]:
    columns, _, (table,) = _opacities(ds)
    angles, f = _consistent_matrix(ds, table[:, 3])
    z = table[:, 2, None, None] / (4 * np.pi) * f
    columns += "; angles (degrees); Z11 Z12 Z22 Z33 Z34 Z44 (cm^2/g/sr)"
    return columns, (1, *z.shape[:2]), [table, angles, *z]


def _alignment(ds: xr.Dataset) -> tuple[str, Sequence[int], Tables]:
    zeniths = np.sort(ds["zenith"].values[ds["zenith"].values <= 90], axis=None)
    if not {0, 90} <= set(zeniths):
        raise InputError(
            "The factors of alignment need zeniths from 0 to 90 in [aligned]. To write another "
            "file alone, give its whole name, such as dustkappa_NAME.inp."
        )
    vector = (
        ds["absorption_vector"].sel(zenith=zeniths).transpose("stokes_in", "wavelength", "zenith")
    )
    # Absorption is a smooth function of cos² of the zenith angle, and for a small grain a line.
    known, wanted = (np.cos(np.radians(each)) ** 2 for each in (zeniths[::-1], _ZENITHS))
    degree = min(5, zeniths.size - 1)
    (total, along), lower = (
        make_interp_spline(known, vector.values[:2, :, ::-1], k, axis=2)(wanted)
        for k in (degree, max(degree - 1, 1))
    )
    random = ds["Q_abs_avg"].values[:, None]
    mean = simpson(total * np.sin(np.radians(_ZENITHS)), x=np.radians(_ZENITHS))[:, None]
    miss = np.maximum(abs(mean - random), abs(lower - [total, along]).max(axis=0))
    if (poor := (miss > _ZENITH_ERROR * abs(random)).any(axis=1)).any():
        warnings.warn(
            f"{zeniths.size} zenith angles are too few for the factors of alignment at "
            f"wavelength = {ds['wavelength'].values[poor][-1]:g}. Sweep more in [aligned].",
            stacklevel=5,
        )
    both, random = np.stack([total - along, total + along], axis=-1).clip(0), random[..., None]
    factors = np.divide(both, random, out=np.ones_like(both), where=random > 0)
    columns = "wavelengths (micron); angles (degrees); absorption across and along the axis"
    return columns, (1, *total.shape), [_opacities(ds)[2][0][:, 0], _ZENITHS, *factors]


def _consistent_matrix(ds: xr.Dataset, g: Real) -> tuple[Real, Real]:
    """Return the fewest angles that RADMC-3D integrates well, and F as (wavelengths, angles, 6)."""
    sources: list[Callable[[Real], Real]] = []
    if "expansion_coefficients" in ds:
        rows = ds["expansion_coefficients"].transpose("coefficient", "wavelength", ...).values
        backwards = _summed(rows, np.array([180.0]))[:, 0, 0] * ds["Q_sca_avg"].values
        if np.allclose(backwards, ds["Q_b_avg"].values, rtol=max(ds.attrs["tol"], 1e-6), atol=0):
            sources.append(partial(_summed, rows))
    stored = np.sort(ds["scattering_angle"].values) if "scattering_matrix" in ds else np.empty(0)
    if spans := {0, 180} <= set(stored):
        matrices = ds["scattering_matrix"].sel(scattering_angle=stored)
        known = matrices.transpose("wavelength", "scattering_angle", ...).values[..., *_ELEMENTS]
        sources.append(partial(_interpolated, stored, known))
    for source in sources:
        for count in _ANGLE_COUNTS:
            steps = np.linspace(0, 1, count)
            for crowding in _CROWDING:
                angles = 180 * steps * (1 - crowding * (1 - steps))
                f = source(angles)
                if _mismatch(angles, f, g) < 0.9 * _WARNS and (f[..., 0] >= 0).all():
                    return angles, f
    if not spans or not (mismatch := _mismatch(stored, known, g)) < _STOPS:
        raise InputError(
            f"The sweep does not resolve the scattering matrix for RADMC-3D. {_MORE_ANGLES}"
        )
    warnings.warn(
        f"RADMC-3D will find kappa_sca or g off by {mismatch:.1e}, and warn. {_MORE_ANGLES}",
        stacklevel=7,
    )
    return stored, known


def _mismatch(angles: Real, f: Real, g: Real) -> float:
    cosines = np.cos(np.radians(angles))
    shares = (f[:, 1:, 0] + f[:, :-1, 0]) * -np.diff(cosines) / 4
    total = shares.sum(axis=1)
    mean = shares @ (cosines[1:] + cosines[:-1]) / 2 / total
    return float(np.abs([1 / total - 1, mean - g]).max())


def _summed(rows: Real, angles: Real) -> Real:
    a1, a2, a3, a4, b1, b2 = rows
    d00, d02, d22, d2m2 = (
        wigner_d(rows.shape[-1] - 1, m, n, np.cos(np.radians(angles)))
        for m, n in ((0, 0), (0, 2), (2, 2), (2, -2))
    )
    plus, minus = (a2 + a3) @ d22 / 2, (a2 - a3) @ d2m2 / 2
    return np.stack([a1 @ d00, -b1 @ d02, plus + minus, plus - minus, -b2 @ d02, a4 @ d00], axis=-1)


def _interpolated(stored: Real, known: Real, angles: Real) -> Real:
    """F is even about 0 and about 180°."""
    around = np.concatenate([-stored[:0:-1], stored, 360 - stored[-2::-1]])
    values = np.concatenate([known[:, :0:-1], known, known[:, -2::-1]], axis=1)
    return make_interp_spline(around, values, min(_SPLINE_DEGREE, around.size - 1), axis=1)(angles)
