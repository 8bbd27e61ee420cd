"""Seeded random scattering problems. Point i of a family is the same on every machine."""

from typing import NamedTuple

import numpy as np

from ebcm_core import CANONICAL_WAVES, Core, Ellipsoid, Material, PlaneWave, TensorMaterial


class RandomPoint(NamedTuple):
    kind: str
    ellipsoid: Ellipsoid
    material: Material | TensorMaterial
    k0c: float
    waves: tuple[PlaneWave, ...]
    average: bool = False
    core: Core | None = None

    @property
    def electrical_size(self) -> float:
        """The largest |index| of any wave in the material, times k₀ times the longest semi-axis."""
        eps, mu = self.material.eps_tensor, self.material.mu_tensor
        if isinstance(self.material, Material):
            # A wave's E and H lie along different axes, so the two largest values count.
            eps_values, mu_values = (np.linalg.svd(t, compute_uv=False) for t in (eps, mu))
            index = np.sqrt(eps_values[0] * mu_values[1])
        else:
            index = np.sqrt(np.linalg.norm(eps, 2) * np.linalg.norm(mu, 2))
        return float(index * self.k0c * max(self.ellipsoid.semi_axes))


def moderate_point(index: int, seed: int = 0) -> RandomPoint:
    """Aspect ratio up to 5, in the paper's material."""
    rng = np.random.default_rng([seed, 0, index])
    kind, material = _paper_material(rng)
    return _point(rng, kind, random_shape(rng, 1, 5), material)


def hard_point(index: int, seed: int = 0) -> RandomPoint:
    """A needle, disc or blade of aspect ratio 5 to 100, or a tensor material, or both."""
    rng = np.random.default_rng([seed, 1, index])
    if index % 2:
        kind, tensor = tensor_material(rng)
        return _point(rng, kind, random_shape(rng, 1, 100 if index % 4 == 1 else 5), tensor)
    kind, material = _paper_material(rng)
    return _point(rng, f"slender {kind}", random_shape(rng, 5, 100), material)


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _point(
    rng: np.random.Generator, kind: str, ellipsoid: Ellipsoid, material: Material | TensorMaterial
) -> RandomPoint:
    # A quarter of the sizes are spread evenly, since the large ones are the hard ones.
    size = log_uniform(rng, 0.01, 10) if rng.random() < 0.75 else rng.uniform(0.01, 10)
    return RandomPoint(
        kind, ellipsoid, material, size / max(ellipsoid.semi_axes), random_waves(rng)
    )


def random_waves(rng: np.random.Generator) -> tuple[PlaneWave, ...]:
    theta, phi = np.degrees(np.arccos(rng.uniform(-1, 1))), rng.uniform(0, 360)
    oblique = PlaneWave.from_angles(theta, phi, rng.normal(size=2) + 1j * rng.normal(size=2))
    waves = (*CANONICAL_WAVES.values(), oblique)
    if rng.random() < 0.5:  # with one wave, a false agreement is most likely to go unnoticed
        waves = (waves[rng.integers(7)],)
    return waves


def random_shape(rng: np.random.Generator, least: float, most: float) -> Ellipsoid:
    aspect = log_uniform(rng, least, most)
    middle = rng.choice([1, aspect, log_uniform(rng, 1, aspect)], p=[0.2, 0.2, 0.6])
    a, b, c = rng.permutation([1, middle, aspect])
    return Ellipsoid(a / c, b / c)


def _paper_material(rng: np.random.Generator) -> tuple[str, Material]:
    kind = str(
        rng.choice(["lossy", "lossless", "metal", "negative index"], p=[0.3, 0.3, 0.25, 0.15])
    )
    eps: complex = log_uniform(rng, 1.1, 12)
    mu: complex = 1 if rng.random() < 0.5 else rng.uniform(0.7, 2)
    if kind == "lossy":
        eps *= 1 + 1j * log_uniform(rng, 1e-6, 1)
    elif kind == "metal":
        eps, mu = log_uniform(rng, 1, 50) * (-1 + 1j * log_uniform(rng, 0.01, 0.5)), 1
    elif kind == "negative index":
        eps, mu = (
            log_uniform(rng, 0.5, top) * (-1 + 1j * log_uniform(rng, 0.01, 0.3)) for top in (6, 2)
        )
    alphas = [log_uniform(rng, 0.5, 2) for _ in range(2)]
    alphas = [alphas, alphas[:1] * 2, [1, 1]][rng.choice(3, p=[0.5, 0.15, 0.35])]
    return kind, Material(eps, mu, *alphas)


def tensor_material(rng: np.random.Generator) -> tuple[str, TensorMaterial]:
    kind = str(rng.choice(["biaxial", "hyperbolic", "magneto-optic", "magnetic biaxial"]))
    lossless = kind != "hyperbolic" and rng.random() < 0.4
    loss = [0 if lossless else log_uniform(rng, 0.01, 0.3) for _ in range(3)]
    eps = np.diag([log_uniform(rng, 1.2, 8) * (1 + 1j * tangent) for tangent in loss])
    mu = rng.uniform(0.7, 2, 3) if kind == "magnetic biaxial" else np.ones(3)
    if kind == "hyperbolic":
        axes = rng.choice(3, rng.integers(1, 3), replace=False)
        eps[axes, axes] = -eps[axes, axes].conj()
    elif kind == "magneto-optic":
        eps[0, 1] = 1j * rng.uniform(0.05, 1)
        eps[1, 0] = -eps[0, 1]
    euler = tuple(rng.uniform(0, 180, 3)) if rng.random() < 0.4 else (0, 0, 0)
    return kind, TensorMaterial(eps, mu, euler=euler)
