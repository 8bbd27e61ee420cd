"""The three opacity files of RADMC-3D, within the rules of consistency that it applies to them."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.integrate import simpson
from scipy.interpolate import make_interp_spline

from ebcm_core import InputError
from ebcm_core.arrays import Real
from storage.analysis.exports import EXPORTS
from storage.analysis.exports.output import check_target, whole_file
from storage.analysis.exports.phase_function import MORE_ANGLES, angular_table
from storage.analysis.populations import measures, quality
from storage.analysis.views import SHARE, masked
from storage.store.schema import Status

Content = tuple[list[str], Sequence[int], list[Real]]
"""A file's own lines of the header, its counts, and its tables."""

_ZENITHS = np.linspace(0, 90, 46)
"""RADMC-3D interpolates the factors of alignment linearly, so they are written on many angles."""
_ZENITH_ERROR = 0.01
"""The estimated error in a factor of alignment above which there is a warning."""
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
            reason = f"RADMC-3D reads {_ALIGNMENT} only beside {_MATRIX}. {MORE_ANGLES}"
            if named:
                raise InputError(reason)
            warnings.warn(f"{kinds.pop()}_{name}.inp is not written: {reason}", stacklevel=4)
    makers = dict(zip(_NEEDS, (_opacities, _scattering, _alignment), strict=True))
    files = {path.parent / f"{kind}_{name}.inp": makers[kind](ds) for kind in kinds}
    for target in files:
        check_target(target, overwrite)
    for target, (header, counts, tables) in files.items():
        with (
            whole_file(target, overwrite) as temporary,
            temporary.open("w", encoding="utf-8", newline="\n") as file,
        ):
            file.writelines(
                f"# {line}\n" for line in ("Written by ebcm-sweep.", *header, *_notes(ds))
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
    """Return how far the opacities of a mixture, or of approximate points, can be trusted."""
    held = EXPORTS["radmc3d"].holds or ()
    errors = quality.relative_errors(ds.variables, held).items()
    problems = quality.problems(ds, held) if "quadrature_error" in ds else ()
    return [
        *_approximation(ds),
        *(f"WARNING: {text}".replace("\n", " ") for text in problems if text),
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


def _approximation(ds: xr.Dataset) -> list[str]:
    """Return the lines that say at which wavelengths rays were used."""
    shares = ds["status"] == Status.APPROXIMATE if "status" in ds else ds.get(SHARE)
    if shares is None or not shares.any():
        return []
    lines = [f"APPROXIMATE: rays were used at {_wavelengths(ds, shares.values > 0)}."]
    if SHARE in ds:
        lines.append(f"They give up to {float(shares.max()):.1%} of the extinction.")
    return lines


def _wavelengths(ds: xr.Dataset, chosen: np.ndarray) -> str:
    """Return words for some of the wavelengths, with each run of neighbours as a range."""
    values = ds["wavelength"].values * measures.length_unit(ds, "um")
    runs = np.flatnonzero(np.diff(np.pad(chosen, 1))).reshape(-1, 2) - [0, 1]
    ranges = (" to ".join(dict.fromkeys(f"{end:g}" for end in values[run])) for run in runs)
    return f"{chosen.sum()} of the {len(values)} wavelengths ({', '.join(ranges)} micron)"


def _opacities(ds: xr.Dataset) -> Content:
    wavelengths = ds["wavelength"].values * measures.length_unit(ds, "um")
    absorbed, scattered = ds["kappa_abs_avg"].values, ds["kappa_sca_avg"].values
    if min(absorbed.min(), scattered.min()) < 0:
        raise InputError("RADMC-3D takes no negative opacity, as from gain or too coarse a grid.")
    table = np.column_stack([wavelengths, absorbed, scattered, np.nan_to_num(ds["g"].values)])
    return ["wavelength (micron), kappa_abs and kappa_sca (cm^2/g), g"], (3, len(table)), [table]


def _scattering(ds: xr.Dataset) -> Content:
    header, _, (table,) = _opacities(ds)
    matrix = angular_table(ds, table[:, 3])
    z = table[:, 2, None, None] / (4 * np.pi) * matrix.f
    table[:, 2], table[:, 3] = table[:, 2] * matrix.kept, matrix.g
    header[0] += "; angles (degrees); Z11 Z12 Z22 Z33 Z34 Z44 (cm^2/g/sr)"
    if matrix.is_cut.any():
        header += [
            f"The forward peak is cut at {_wavelengths(ds, matrix.is_cut)}:",
            f"Z is flat within {matrix.cut_angle:.3g} degrees, and the light that is cut off, "
            f"up to {1 - matrix.kept.min():.1%}, counts as not scattered.",
            "Here kappa_sca and g are those of the cut matrix. The file dustkappa is not cut.",
        ]
    return header, (1, *z.shape[:2]), [table, matrix.angles, *z]


def _alignment(ds: xr.Dataset) -> Content:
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
    return [columns], (1, *total.shape), [_opacities(ds)[2][0][:, 0], _ZENITHS, *factors]
