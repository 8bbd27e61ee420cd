"""The `ebcm solve` command that repeats one point of a sweep, to the last bit."""

import shlex
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from ebcm_core import CANONICAL_WAVES, Material, PlaneWave
from ebcm_core.limits import DEFAULT_MEMORY_LIMIT_GB
from ebcm_core.particle import AnyMaterial
from sweeps.grid import Point
from sweeps.numerals import number_text


def solve_command(
    point: Point,
    waves: Mapping[str, PlaneWave],
    tol: float,
    method: str,
    *,
    outputs: Iterable[str] = (),
    aligned: Mapping[str, str] = {},
    memory_limit_gb: float = DEFAULT_MEMORY_LIMIT_GB,
    cross_check: bool = False,
    approximate: bool = False,
    approximate_above: float | None = None,
) -> str:
    """Return the command, quoted for a POSIX shell.

    Args:
        outputs: The values of --output.
        aligned: The keys and values of --aligned.
    """
    numbers: dict[str, ArrayLike] = {
        "a-over-c": point.ellipsoid.a_over_c,
        "b-over-c": point.ellipsoid.b_over_c,
    }
    numbers |= {key.replace("_", "-"): value for key, value in _keys(point.material).items()}
    if core := point.core:
        numbers |= dict(zip(("core-a", "core-b", "core-c"), core.semi_axes, strict=True))
    numbers |= {"k0c": point.k0c, "tol": tol}
    if memory_limit_gb != DEFAULT_MEMORY_LIMIT_GB:
        numbers["memory-limit-gb"] = memory_limit_gb
    if approximate_above is not None:
        numbers["approximate-above"] = approximate_above

    options = [(flag, _listed(value)) for flag, value in numbers.items()]
    if core:
        options += [("core", f"{k}={_listed(v)}") for k, v in _keys(core.material).items()]
        options += [("core", "gain=true")] * core.material.gain
    if method != "auto":
        options.append(("method", method))
    if list(waves.items()) != list(CANONICAL_WAVES.items()):
        options += [("incidence", _wave(label, wave)) for label, wave in waves.items()]
    options += [("output", output) for output in outputs]
    options += [("aligned", f"{key}={text}") for key, text in aligned.items()]
    words = ["ebcm", "solve", *(word for flag, value in options for word in (f"--{flag}", value))]
    switches = {"--gain": point.material.gain, "--cross-check": cross_check}
    switches["--approximate"] = approximate
    return shlex.join([*words, *filter(switches.get, switches)])


def _keys(material: AnyMaterial) -> dict[str, ArrayLike]:
    """Return the numbers of a material under the spec's keys, leaving out the defaults."""
    keys: dict[str, ArrayLike]
    if isinstance(material, Material):
        others = {"mu_r": material.mu_r, "alpha_x": material.alpha_x, "alpha_y": material.alpha_y}
        keys = {"eps_r": material.eps_r}
        keys.update((key, value) for key, value in others.items() if value != 1)
    else:
        keys = {"eps": _components(material.eps)}
        if not np.array_equal(material.mu, np.eye(3)):
            keys["mu"] = _components(material.mu)
    if any(material.euler):
        keys["euler"] = material.euler
    return keys


def _listed(values: ArrayLike) -> str:
    return ",".join(number_text(value) for value in np.ravel(values))


def _components(tensor: ArrayLike) -> ArrayLike:
    diagonal = np.diagonal(tensor)
    return diagonal if np.array_equal(tensor, np.diag(diagonal)) else tensor


def _wave(label: str, wave: PlaneWave) -> str:
    if CANONICAL_WAVES.get(label) == wave:
        return label
    return f"{label}={_listed(wave.k_hat)}:{_listed(wave.e_hat)}"
