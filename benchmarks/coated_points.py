"""Seeded coated particles, and points close to particles' surfaces."""

import numpy as np
from numpy.typing import NDArray

from benchmarks.random_points import (
    RandomPoint,
    log_uniform,
    random_shape,
    random_waves,
    tensor_material,
)
from ebcm_core import Core, Ellipsoid, Material, TensorMaterial

_THINNEST = 0.02
"""A shell's thickness over the particle's shortest semi-axis."""


def coated_point(index: int, seed: int = 0) -> RandomPoint:
    """Sizes to 10 and aspect ratios to 6. Spheres and tiny confocal ones have closed forms."""
    rng = np.random.default_rng([seed, 7, index])
    kind = ("sphere", "tiny confocal", "even", "similar", "confocal", "any")[index % 6]
    shape = Ellipsoid(1, 1) if kind == "sphere" else random_shape(rng, 1, 6)
    size = log_uniform(rng, 0.05, 10) if rng.random() < 0.7 else rng.uniform(0.05, 10)
    size = 1e-5 if kind == "tiny confocal" else size
    shell, filling = (_material(rng, plain=index % 6 < 2) for _ in range(2))
    core = Core(filling, _core_axes(rng, kind, shape))
    k0c, average = size / max(shape.semi_axes), index % 30 > 25
    return RandomPoint(kind, shape, shell, k0c, random_waves(rng), average, core)


def thin_shell_point(index: int, seed: int = 0) -> RandomPoint:
    """A spheroid to 8:1 and size 2, with one wave. Its shell is a metal film, or coats a metal.

    The shell is 2% to 10% of the shortest semi-axis thick, and the metal has little loss.
    """
    rng = np.random.default_rng([seed, 12, index])
    ratio = log_uniform(rng, 1 / 8, 8)
    metal = Material(log_uniform(rng, 2, 30) * (-1 + 1j * log_uniform(rng, 0.005, 0.1)))
    dielectric = Material(log_uniform(rng, 1.5, 13))
    shell, filling = (metal, dielectric) if index % 2 else (dielectric, metal)
    gap = min(ratio, 1) * log_uniform(rng, _THINNEST, 0.1)
    core = Core(filling, (ratio - gap, ratio - gap, 1 - gap))
    k0c, waves = log_uniform(rng, 0.2, 2) / max(ratio, 1), random_waves(rng)[:1]
    return RandomPoint("thin shell", Ellipsoid(ratio, ratio), shell, k0c, waves, False, core)


def near_point(index: int, seed: int = 0) -> RandomPoint:
    """Sizes to 5 and aspect ratios to 10, with one wave. Every fourth particle is coated."""
    rng = np.random.default_rng([seed, 8, index])
    coated = index % 4 == 3
    shape, size = random_shape(rng, 1, 5 if coated else 10), log_uniform(rng, 0.02, 5)
    kind = str(rng.choice(["even", "similar", "confocal"])) if coated else "bare"
    core = Core(_material(rng), _core_axes(rng, kind, shape)) if coated else None
    k0c, waves = size / max(shape.semi_axes), random_waves(rng)[-1:]
    return RandomPoint(kind, shape, _material(rng), k0c, waves, False, core)


def places(point: RandomPoint, index: int, seed: int = 0) -> NDArray[np.float64]:
    """Return 60 points for each surface: off the tips and at random, from 1e-9 to 2 away."""
    rng, found = np.random.default_rng([seed, 9, index]), []
    for axes in point.ellipsoid.semi_axes, *([point.core.semi_axes] if point.core else []):
        units = np.concatenate([np.eye(3), -np.eye(3), rng.normal(size=(54, 3))])
        units /= np.linalg.norm(units, axis=1, keepdims=True)
        gaps = 10 ** (0.3 - 9.3 * rng.random(60) ** 2) * rng.choice([1, -0.5], 60, p=[0.7, 0.3])
        found.append(units * axes * (1 + gaps[:, None]))
    return np.concatenate(found)


def _core_axes(rng: np.random.Generator, kind: str, shape: Ellipsoid) -> tuple[float, ...]:
    axes = np.array(shape.semi_axes)
    gap = axes.min() * (_THINNEST if rng.random() < 0.15 else log_uniform(rng, _THINNEST, 0.8))
    if "confocal" in kind:
        return tuple(np.sqrt(axes**2 - axes.min() ** 2 + (axes.min() - gap) ** 2))
    if kind == "any":
        return tuple((axes - gap) * rng.permutation([1, *rng.uniform(0.3, 1, 2)]))
    return tuple(axes - gap * (axes / axes.min() if kind == "similar" else 1))


def _material(rng: np.random.Generator, plain: bool = False) -> Material | TensorMaterial:
    choice = rng.random()
    if choice < 0.35:
        return Material(log_uniform(rng, 2, 50) * (-1 + 1j * log_uniform(rng, 0.03, 0.5)))
    while choice > 0.85 and not plain:
        kind, tensor = tensor_material(rng)
        if kind != "hyperbolic":
            return tensor
    loss = 0 if choice < 0.55 else log_uniform(rng, 1e-4, 1)
    return Material(log_uniform(rng, 1.05, 6) * (1 + 1j * loss))
