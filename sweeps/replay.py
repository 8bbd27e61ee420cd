"""The `ebcm solve` command that repeats one point of a sweep, to the last bit."""

import shlex
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from ebcm_core import CANONICAL_WAVES, Material, PlaneWave
from ebcm_core.limits import DEFAULT_MEMORY_LIMIT_GB
from sweeps.grid import Point
from sweeps.numerals import number_text


def solve_command(
    point: Point,
    waves: Mapping[str, PlaneWave],
    tol: float,
    method: str,
    *,
    outputs: Iterable[str] = (),
    memory_limit_gb: float = DEFAULT_MEMORY_LIMIT_GB,
    cross_check: bool = False,
) -> str:
    """Return the command, quoted for a POSIX shell.

    Args:
        outputs: The solver's `outputs`, which are also held to `tol`.
    """
    material = point.material
    numbers: dict[str, ArrayLike] = {
        "a-over-c": point.ellipsoid.a_over_c,
        "b-over-c": point.ellipsoid.b_over_c,
    }
    if isinstance(material, Material):
        numbers["eps-r"] = material.eps_r
        others = {"mu-r": material.mu_r, "alpha-x": material.alpha_x, "alpha-y": material.alpha_y}
        numbers |= {flag: value for flag, value in others.items() if value != 1}
    else:
        numbers["eps"] = _components(material.eps)
        if not np.array_equal(material.mu, np.eye(3)):
            numbers["mu"] = _components(material.mu)
    if any(material.euler):
        numbers["euler"] = material.euler
    numbers |= {"k0c": point.k0c, "tol": tol}
    if memory_limit_gb != DEFAULT_MEMORY_LIMIT_GB:
        numbers["memory-limit-gb"] = memory_limit_gb

    options = [(flag, _listed(value)) for flag, value in numbers.items()]
    if method != "auto":
        options.append(("method", method))
    if list(waves.items()) != list(CANONICAL_WAVES.items()):
        options += [("incidence", _wave(label, wave)) for label, wave in waves.items()]
    options += [("output", output) for output in outputs]
    words = ["ebcm", "solve", *(word for flag, value in options for word in (f"--{flag}", value))]
    return shlex.join(words + ["--gain"] * material.gain + ["--cross-check"] * cross_check)


def _listed(values: ArrayLike) -> str:
    return ",".join(number_text(value) for value in np.ravel(values))


def _components(tensor: ArrayLike) -> ArrayLike:
    diagonal = np.diagonal(tensor)
    return diagonal if np.array_equal(tensor, np.diag(diagonal)) else tensor


def _wave(label: str, wave: PlaneWave) -> str:
    if CANONICAL_WAVES.get(label) == wave:
        return label
    return f"{label}={_listed(wave.k_hat)}:{_listed(wave.e_hat)}"
