"""Seeded problems at the places where a wrong answer is most likely to pass for a right one."""

from collections.abc import Callable

import numpy as np

from benchmarks.random_points import RandomPoint, log_uniform, random_shape, random_waves
from benchmarks.resonances import resonant_size, whispering_size
from ebcm_core import Ellipsoid, Material, PlaneWave, TensorMaterial, depolarization_factors


def resonant_point(index: int, seed: int = 0) -> RandomPoint:
    """A sphere, spheroid or triaxial near-sphere within a width of a high-order resonance.

    One in four is a plasmon. Widths go down to 1e-14, and half of the materials are lossless.
    """
    rng = np.random.default_rng([seed, 2, index])
    while True:
        stretch = [1, 1 + log_uniform(rng, 1e-4, 0.5), 1 + log_uniform(rng, 1e-4, 0.03)][index % 3]
        a = stretch ** rng.choice([-1.0, 1.0])
        shape = Ellipsoid(a, a ** rng.random() if index % 3 == 2 else a)
        loss = 1j * log_uniform(rng, 1e-12, 1e-4) * rng.integers(2)
        plasmon, magnetic = index % 4 == 3, int(rng.integers(2))
        if plasmon:
            n, magnetic, size = int(rng.integers(3, 12)), 0, rng.uniform(0.5, 3)
            shift = 2 * (2 * n + 1) * (n + 1) / (n**2 * (2 * n - 1) * (2 * n + 3)) * size**2
            material, order = Material(-1 - 1 / n - shift + loss), n + 12
        else:
            m = log_uniform(rng, 2.2 if index % 3 == 2 else 1.3, 4)
            n = int(rng.uniform(6, 12 if index % 3 == 2 else 110 / m**1.2))
            material, size = Material(m**2 + loss), whispering_size(n, m, magnetic)
            reach = m * size * stretch
            order = int(reach + 5 * reach ** (1 / 3) + 4)
        azimuthal = int(rng.choice([n, n - 1, rng.integers(n)]))
        share = (1 + (azimuthal / n) ** 2) / 2  # of the mode's path that is near the equator
        start = size / (share * (shape.a_over_c + shape.b_over_c) / 2 + 1 - share)
        found = resonant_size(shape, material, start, (n, azimuthal, magnetic), order)
        if found and 1e-14 < found[1] < 1e-3:
            break
    k0c = found[0] * (1 + found[1] * rng.uniform(-1, 1))
    grazing = np.degrees(np.arcsin(azimuthal / n)) + 3
    waves = (PlaneWave.from_angles(grazing, 20, rng.normal(size=2)),)
    return RandomPoint("plasmon" if plasmon else "whispering", shape, material, k0c, waves)


def thin_point(index: int, seed: int = 0) -> RandomPoint:
    """A tiny needle, flake or blade of aspect ratio 100 to 1e8, often on its dipole resonance."""
    rng = np.random.default_rng([seed, 3, index])
    a, b = 10 ** np.clip(rng.uniform(-5.5, 5.5, 2), -4, 4)
    shape = Ellipsoid(a, a if index % 4 == 0 else b)
    if shape.aspect_ratio < 100:
        shape = Ellipsoid(1e-4, shape.b_over_c)
    poles = 1 - 1 / depolarization_factors(shape)
    eps = [
        log_uniform(rng, 1.1, 1e4) * (1 + 1j * log_uniform(rng, 1e-3, 1) * rng.integers(2)),
        np.clip(rng.choice(poles), -1e8, -1e-6) * (1 - 1j * log_uniform(rng, 1e-2, 0.1)),
        log_uniform(rng, 10, 1e6) * (1j - 0.05),
    ][index % 3]
    size = log_uniform(rng, 1.01e-8, 3e-8)  # so that Rayleigh's formulas are exact
    kind = ["dielectric", "dipole resonance", "conductor"][index % 3]
    return RandomPoint(kind, shape, Material(eps), size / max(shape.semi_axes), random_waves(rng))


def conductor_point(index: int, seed: int = 0) -> RandomPoint:
    """A sphere, a spheroid to 50:1 or any shape to 4:1; |ε| of 1e3 to 1e10; size 1e-3 to 10."""
    rng = np.random.default_rng([seed, 4, index])
    ratio = log_uniform(rng, 1 / 50, 50)
    shape = [Ellipsoid(1, 1), Ellipsoid(ratio, ratio), random_shape(rng, 1, 4)][index % 3]
    material = Material(log_uniform(rng, 1e3, 1e10) * np.exp(1j * rng.uniform(np.pi / 2, 3)))
    k0c = log_uniform(rng, 1e-3, 10) / max(shape.semi_axes)
    return RandomPoint("conductor", shape, material, k0c, random_waves(rng))


def plasmon_point(index: int, seed: int = 0) -> RandomPoint:
    """A spheroid of ratio up to 3 and size from 0.5 to 13, with ε just below −1 and little loss."""
    rng = np.random.default_rng([seed, 10, index])
    ratio = log_uniform(rng, 1 / 3, 3)
    material = Material(-1 - log_uniform(rng, 0.05, 1) + 1j * log_uniform(rng, 3e-4, 0.03))
    k0c = rng.uniform(0.5, 13) / max(ratio, 1)
    return RandomPoint("plasmon", Ellipsoid(ratio, ratio), material, k0c, random_waves(rng))


def needle_point(index: int, seed: int = 0) -> RandomPoint:
    """A needle of ratio 10 to 50 and size from 1 to 60, with an index to 2.2 and little loss."""
    rng = np.random.default_rng([seed, 11, index])
    ratio = 1 / log_uniform(rng, 10, 50)
    m = rng.uniform(1.2, 2.2) + 1j * log_uniform(rng, 1e-6, 0.03) * rng.integers(2)
    shape, waves = Ellipsoid(ratio, ratio), random_waves(rng)
    return RandomPoint("needle", shape, Material(m**2), rng.uniform(1, 60), waves)


def spheroid_point(index: int, seed: int = 0) -> RandomPoint:
    """A spheroid of ratio up to 20 and size from 1 to 100. One in three is randomly oriented."""
    rng = np.random.default_rng([seed, 5, index])
    ratio = log_uniform(rng, 1, 20) ** rng.choice([-1.0, 1.0])
    kind, material, _ = _grain(rng, lambda e, o: [e, e, o])
    k0c = rng.uniform(1, 100) / max(ratio, 1)
    waves = random_waves(rng)
    return RandomPoint(kind, Ellipsoid(ratio, ratio), material, k0c, waves, index % 3 == 0)


def triaxial_point(index: int, seed: int = 0) -> RandomPoint:
    """Ratios up to 10, and Re(m) times the size from 2 to 40. One in three is randomly oriented."""
    rng = np.random.default_rng([seed, 6, index])
    longest = log_uniform(rng, 1.1, 10)
    a, b, c = rng.permutation([1, longest ** rng.uniform(0.1, 0.9), longest])
    kind, material, real_index = _grain(rng, lambda e, o: [e, (e + o) / 2, o])
    k0c = rng.uniform(2, 40) / max(real_index, 1) * c / longest
    waves = random_waves(rng)
    return RandomPoint(kind, Ellipsoid(a / c, b / c), material, k0c, waves, index % 3 == 0)


def _grain(
    rng: np.random.Generator, principal: Callable[[complex, complex], list[complex]]
) -> tuple[str, Material | TensorMaterial, float]:
    """Return a material of the kind that large particles have, and its largest Re(m)."""
    kinds = ["lossless", "weak absorber", "strong absorber", "metal", "crystal"]
    kind = str(rng.choice(kinds, p=[0.2, 0.4, 0.15, 0.1, 0.15]))
    m: complex = rng.uniform(1.1, 2)
    if kind in ("weak absorber", "crystal"):
        m += 1j * log_uniform(rng, 1e-7, 0.03)
    elif kind == "strong absorber":
        m = log_uniform(rng, 1.2, 5) * (1 + 1j * rng.uniform(0.1, 0.7))
    elif kind == "metal":
        m = rng.uniform(0.1, 1.5) + 1j * rng.uniform(2, 8)
    if kind == "crystal":
        other = m * rng.uniform(0.88, 1.12)
        return kind, TensorMaterial(principal(m**2, other**2)), max(m.real, other.real)
    return kind, Material(m**2), m.real
