"""The particle: its shape and its material."""

from __future__ import annotations

import cmath
import math
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ebcm_core._checks import finite, finite_array, real_array, within
from ebcm_core.errors import InputError

Euler = tuple[float, float, float]

_LARGEST_RESPONSE = 1e12
# An anti-Hermitian part this small beside the tensor is the round-off of a rotation, not loss.
_ROUND_OFF = 1e-14
_ON_SURFACE = 1e-12


@dataclass(frozen=True)
class Ellipsoid:
    """An ellipsoid with semi-axes a, b and c along x, y and z. c need not be the longest."""

    a_over_c: float
    b_over_c: float

    def __post_init__(self) -> None:
        for name in ("a_over_c", "b_over_c"):
            object.__setattr__(self, name, within(name, getattr(self, name), 1e-4, 1e4))

    @property
    def semi_axes(self) -> tuple[float, float, float]:
        """(a, b, c) in units of c."""
        return self.a_over_c, self.b_over_c, 1.0

    @property
    def aspect_ratio(self) -> float:
        """The longest semi-axis over the shortest."""
        return max(self.semi_axes) / min(self.semi_axes)


@dataclass(frozen=True)
class Material:
    """The paper's material: ε = eps_r·A² and μ = mu_r·A², with A = diag(1/αx, 1/αy, 1).

    Attributes:
        euler: The z-y-z Euler angles, in degrees, that turn the material's axes away from the
            ellipsoid's: R = Rz(euler[0])·Ry(euler[1])·Rz(euler[2]), and A becomes R·A·Rᵀ.
        gain: Allow negative imaginary parts, which amplify under exp(−iωt).
    """

    eps_r: complex
    mu_r: complex = 1.0
    alpha_x: float = 1.0
    alpha_y: float = 1.0
    _: KW_ONLY
    euler: Euler = (0.0, 0.0, 0.0)
    gain: bool = False

    def __post_init__(self) -> None:
        for name in ("eps_r", "mu_r"):
            # Adding zero turns -0.0 into 0.0, which would pick the other square root.
            value = finite(name, getattr(self, name)) + 0j
            if not 1 / _LARGEST_RESPONSE <= math.hypot(value.real, value.imag) <= _LARGEST_RESPONSE:
                raise InputError(f"{name} = {value}: its magnitude must be from 1e-12 to 1e12")
            if value.imag < 0 and not self.gain:
                raise _undeclared_gain(f"{name} = {value} has a negative imaginary part")
            object.__setattr__(self, name, value)
        for name in ("alpha_x", "alpha_y"):
            object.__setattr__(self, name, within(name, getattr(self, name), 1e-3, 1e3))
        object.__setattr__(self, "euler", _euler_angles(self.euler))

    @property
    def eps_tensor(self) -> NDArray[np.complex128]:
        """The relative permittivity on the ellipsoid's axes, shape (3, 3)."""
        return self.eps_r * self._anisotropy

    @property
    def mu_tensor(self) -> NDArray[np.complex128]:
        """The relative permeability on the ellipsoid's axes, shape (3, 3)."""
        return self.mu_r * self._anisotropy

    @cached_property
    def _anisotropy(self) -> NDArray[np.complex128]:
        return turned(np.diag([self.alpha_x**-2, self.alpha_y**-2, 1 + 0j]), self.euler)


@dataclass(frozen=True)
class TensorMaterial:
    """A material with any relative permittivity and permeability.

    Attributes:
        eps, mu: A number, three principal values, or a 3×3 tensor (row, column), on the
            material's axes. Each is kept as a 3×3 tuple.
        euler, gain: As for `Material`.
    """

    eps: ArrayLike
    mu: ArrayLike = 1.0
    _: KW_ONLY
    euler: Euler = (0.0, 0.0, 0.0)
    gain: bool = False

    def __post_init__(self) -> None:
        for name in ("eps", "mu"):
            tensor = _tensor(name, getattr(self, name))
            loss = np.linalg.eigvalsh(loss_tensor(tensor))
            if loss[0] < -_ROUND_OFF * np.abs(tensor).max() and not self.gain:
                raise _undeclared_gain(
                    f"{name} has a negative imaginary part ({loss[0]:.3g} along one direction)"
                )
            object.__setattr__(self, name, tuple(map(tuple, tensor.tolist())))
        object.__setattr__(self, "euler", _euler_angles(self.euler))

    @property
    def eps_tensor(self) -> NDArray[np.complex128]:
        """The relative permittivity on the ellipsoid's axes, shape (3, 3)."""
        return turned(np.array(self.eps, dtype=complex), self.euler)

    @property
    def mu_tensor(self) -> NDArray[np.complex128]:
        """The relative permeability on the ellipsoid's axes, shape (3, 3)."""
        return turned(np.array(self.mu, dtype=complex), self.euler)


AnyMaterial = Material | TensorMaterial


@dataclass(frozen=True)
class Core:
    """An ellipsoid of another material in the middle of a particle, on the same axes.

    Attributes:
        semi_axes: Its (a, b, c), in units of the particle's c.
    """

    material: AnyMaterial
    semi_axes: tuple[float, float, float]

    def __post_init__(self) -> None:
        if not isinstance(self.material, AnyMaterial):
            raise InputError(
                f"the core's material = {self.material!r}: "
                "it must be a Material or a TensorMaterial"
            )
        axes = real_array("the core's semi_axes", self.semi_axes)
        if axes.shape != (3,) or axes.min() < 1e-8 or axes.max() > 1e4 * axes.min():
            raise InputError(
                f"the core's semi_axes = {self.semi_axes!r}: give three positive lengths in units "
                "of the outer c, the longest at most 10,000 times the shortest"
            )
        object.__setattr__(self, "semi_axes", tuple(axes.tolist()))

    def check_fit(self, shell: Ellipsoid) -> None:
        """Raise `InputError` if the core touches or leaves the shell."""
        for name, inner, outer in zip("abc", self.semi_axes, shell.semi_axes, strict=True):
            if inner >= outer * (1 - _ROUND_OFF):
                fault = "leaves" if inner > outer * (1 + _ROUND_OFF) else "touches"
                raise InputError(
                    f"the core {fault} the shell: its semi-axis {name} is {inner:g} of the outer "
                    f"c, and must be less than the shell's {outer:g}"
                )


class StretchedMedium(NamedTuple):
    """ε = eps_r·S⁻² and μ = mu_r·S⁻²: an isotropic medium in the coordinates S·r.

    Attributes:
        stretch: The real, symmetric, positive matrix S, row by row.
        principal: Its eigenvalues.
    """

    eps_r: complex
    mu_r: complex
    stretch: tuple[float, ...]
    principal: tuple[float, ...]


def stretched_medium(material: AnyMaterial) -> StretchedMedium | None:
    """Return the material in the form that the EBCM needs, or None if it has no such form."""
    if isinstance(material, Material):
        x, y = material.alpha_x, material.alpha_y
        stretch: tuple[float, ...] = (x, 0.0, 0.0, 0.0, y, 0.0, 0.0, 0.0, 1.0)
        if any(material.euler):
            stretch = tuple(turned(np.diag([x, y, 1.0]), material.euler).ravel().tolist())
        return StretchedMedium(material.eps_r, material.mu_r, stretch, (x, y, 1.0))

    eps, mu = material.eps_tensor, material.mu_tensor
    eps_r, mu_r = complex(eps[2, 2]), complex(mu[2, 2])
    if min(abs(eps_r), abs(mu_r)) < 1 / _LARGEST_RESPONSE:
        return None
    shape = ((mu + mu.T) / (2 * mu_r)).real
    for tensor, scalar in (eps, eps_r), (mu, mu_r):
        # Real and imaginary parts are compared apart, so that a faint anisotropic loss counts.
        for part, factor in (tensor.real, scalar.real), (tensor.imag, scalar.imag):
            if np.abs(part - factor * shape).max() > _ROUND_OFF * np.abs(part).max():
                return None
    values, axes = np.linalg.eigh(shape)
    if values[0] < 1e-6 * values[2]:
        return None
    matrix = (axes / np.sqrt(values)) @ axes.T
    return StretchedMedium(
        eps_r, mu_r, tuple(matrix.ravel().tolist()), tuple((values**-0.5).tolist())
    )


class Principal(NamedTuple):
    """The eigenvalues of ε and μ, and roughly the indices of waves along their axes.

    Attributes:
        aligned: Whether those are the ellipsoid's axes. Wave i then runs along axis i mod 3.
    """

    eps: tuple[complex, ...]
    mu: tuple[complex, ...]
    indices: tuple[complex, ...]
    aligned: bool


def principal_values(material: AnyMaterial) -> Principal:
    if isinstance(material, Material):
        e, m, x, y = material.eps_r, material.mu_r, material.alpha_x, material.alpha_y
        n = cmath.sqrt(e) * cmath.sqrt(m)
        if x == y == 1:
            return Principal((e,), (m,), (n,), False)
        eps, mu = (e / x**2, e / y**2, e), (m / x**2, m / y**2, m)
        return Principal(eps, mu, (n / y, n / x, n / (x * y)), not any(material.euler))
    tensors = np.array([material.eps, material.mu])
    values = tensors.diagonal(axis1=1, axis2=2)
    diagonal = np.count_nonzero(tensors) == np.count_nonzero(values)
    eps, mu = map(tuple, (values if diagonal else np.linalg.eigvals(tensors)).tolist())
    # A wave's E and H lie along the other two axes.
    pairs = [((k + 1) % 3, (k + 2) % 3) for k in range(3)]
    pairs += [(j, i) for i, j in pairs] + ([] if diagonal else [(k, k) for k in range(3)])
    indices = tuple(cmath.sqrt(eps[i]) * cmath.sqrt(mu[j]) for i, j in pairs)
    return Principal(eps, mu, indices, diagonal and not any(material.euler))


def encloses(semi_axes: tuple[float, ...], points: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Return which points, shape (3, n), are in an ellipsoid or on it, round-off allowed for."""
    return np.linalg.norm(points / np.array(semi_axes)[:, None], axis=0) <= 1 + _ON_SURFACE


def is_lossless(material: AnyMaterial) -> bool:
    """Whether the material neither absorbs nor amplifies."""
    return not (loss_tensor(material.eps_tensor).any() or loss_tensor(material.mu_tensor).any())


def turned(tensor: NDArray, euler: Euler) -> NDArray:
    """Return R·tensor·Rᵀ, with exact zeros where a quarter turn leaves only round-off."""
    if not any(euler) or np.array_equal(tensor, tensor[0, 0] * np.eye(3)):
        return tensor
    (c1, c2, c3), (s1, s2, s3) = np.cos(np.radians(euler)), np.sin(np.radians(euler))
    rotation = (
        np.array([[c1, -s1, 0], [s1, c1, 0], [0, 0, 1]])
        @ np.array([[c2, 0, s2], [0, 1, 0], [-s2, 0, c2]])
        @ np.array([[c3, -s3, 0], [s3, c3, 0], [0, 0, 1]])
    )
    result = rotation @ tensor @ rotation.T
    noise = (np.abs(result) < 1e-15 * np.abs(result).max()) & ~np.eye(3, dtype=bool)
    return np.where(noise, 0, result)


def loss_tensor(tensor: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """Return the Hermitian matrix L for which Im(f†·tensor·f) = f†·L·f."""
    loss = (tensor - tensor.conj().T) / 2j
    diagonal = np.count_nonzero(tensor) == np.count_nonzero(tensor.diagonal())
    if not diagonal and np.abs(loss).max() <= _ROUND_OFF * np.abs(tensor).max():
        return np.zeros_like(loss)
    return loss


def _tensor(name: str, value: ArrayLike) -> NDArray[np.complex128]:
    array = finite_array(name, value) + 0j
    if array.shape not in ((), (3,), (3, 3)):
        raise InputError(
            f"{name} has shape {array.shape}: give a number, three principal values or a 3×3 tensor"
        )
    if np.abs(array).max() > _LARGEST_RESPONSE:
        raise InputError(f"{name} = {value!r}: its magnitude must be at most 1e12")
    return array if array.ndim == 2 else np.diag(np.broadcast_to(array, 3))


def _euler_angles(value: ArrayLike) -> Euler:
    if isinstance(value, tuple) and value == (0, 0, 0):
        return 0.0, 0.0, 0.0
    angles = real_array("euler", value)
    if angles.shape != (3,):
        raise InputError(f"euler = {value!r}: give three angles in degrees")
    return tuple(angles.tolist())


def _undeclared_gain(finding: str) -> InputError:
    return InputError(
        f"{finding}. The time dependence is exp(-iωt), so loss is a positive imaginary part. "
        "Conjugate values written for exp(+iωt), or set gain to true if the material amplifies."
    )
