"""From a spec to a sweep whose points are all within the reach of a method that it allows."""

import numpy as np

from ebcm_core.methods.interface import MethodBase
from ebcm_core.methods.rays.method import Rays
from ebcm_core.methods.registry import BY_NAME, EXACT
from ebcm_core.solver import estimate
from sweeps.errors import SpecError
from sweeps.grid.points import Point
from sweeps.grid.sweep import Sweep
from sweeps.spec.load import SpecSource, load_spec

_STEP, _STEPS = 0.9, 60
"""The search for a size that fits in memory shrinks the particle by this factor, so many times."""


def resolve(source: SpecSource) -> Sweep:
    """Check a spec in full, read its material files, and return its sweep.

    Raises:
        SpecError: With the key, the value and what is allowed.
    """
    sweep = Sweep(load_spec(source))
    _refuse_if_too_large(sweep)
    return sweep


def _refuse_if_too_large(sweep: Sweep) -> None:
    """Raise `SpecError` if some points are past the exact methods, and rays are not allowed."""
    limit = BY_NAME.get(sweep.method, MethodBase).largest_size
    if sweep.spec.allows_rays or sweep.largest_size <= limit:
        return
    geometries, materials, sizes = sweep.shape
    every_size = sweep.size_parameters()
    counts, last = (every_size > limit).sum(axis=1), every_size[0].argmax()
    is_beyond = np.repeat(counts[:, None] > 0, materials, axis=1)
    # Only spheres have an exact method of their own, and the material decides if it applies.
    is_sphere = (sweep.coords["a_over_c"][1] == 1) & (sweep.coords["b_over_c"][1] == 1)
    g, m = np.nonzero(is_beyond & is_sphere[:, None])
    points = sweep.points(np.ravel_multi_index((g, m, last), sweep.shape)).each() if g.size else ()
    kinds = EXACT if sweep.method == "auto" else ()
    is_beyond[g, m] = [all(kind.any_objection(p.problem) for kind in kinds) for p in points]
    if not is_beyond.any():
        return

    worst = int((every_size[:, last] * is_beyond.any(axis=1)).argmax())
    point, spec = sweep.point(worst, int(is_beyond[worst].argmax()), int(last)), sweep.spec
    count, key = int(counts @ is_beyond.sum(axis=1)), spec.size_key
    lines = [
        f"{key} = {sweep.coords[key][1][last]:g}: for {sweep.coords['geometry'][1][worst]} the "
        f"size parameter (wavenumber times longest semi-axis) is {point.problem.size:.4g}.",
        f"{count:,} of {geometries * materials * sizes:,} points are too large to solve exactly, "
        f"with a size parameter above {limit:g}.",
        _what_fits(sweep, point, worst, limit),
    ]
    if objection := Rays.any_objection(point.problem):
        lines.append(f"approximate = true would not help: the method of rays {objection}.")
    else:
        keys = 'method = "auto" and ' * (sweep.method != "auto") + "approximate = true"
        lines.append(f"Set {keys} to solve the larger ones by rays, each with an estimated error.")
    if spec.length_unit:
        lines.append(f"All lengths were read in {spec.length_unit}.")
    raise SpecError(" ".join(filter(None, lines)), keys=[key])


def _what_fits(sweep: Sweep, point: Point, geometry: int, limit: float) -> str:
    """Return how small a point must be for an attempt within the memory limit, or nothing."""
    particle = point.ellipsoid, point.material
    for scale in limit / point.problem.size * _STEP ** np.arange(1, _STEPS):
        cost = estimate(*particle, scale * point.k0c, core=point.core, **sweep.solve_options)
        if cost.is_refused:
            continue
        text = f"a size parameter of about {scale * point.problem.size:.3g}"
        if sweep.length_unit:
            radius = scale * sweep.coords["radius"][1][geometry]
            text += f", which is a radius of {radius:.3g} {sweep.length_unit} here"
        return (
            f"With memory_limit_gb = {sweep.memory_limit_gb:g}, that particle would fit at {text}."
        )
    return ""
