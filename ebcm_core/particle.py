"""The particle: its shape and its material."""

import math
from dataclasses import KW_ONLY, dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ebcm_core._checks import finite, finite_array, real_array, within
from ebcm_core.arrays import Complex, Real
from ebcm_core.errors import InputError

Euler = tuple[float, float, float]

LARGEST_RESPONSE = 1e12
# An anti-Hermitian part this small beside the tensor is the round-off of a rotation, not loss.
ROUND_OFF = 1e-14
_ON_SURFACE = 1e-12


@dataclass(frozen=True)
class Ellipsoid:
    """An ellipsoid with semi-axes a, b and c along x, y and z. c need not be the longest.

    Attributes:
        a_over_c, b_over_c: The semi-axes a and b in units of c, each from 1e-4 to 1e4.
    """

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
        eps_r, mu_r: The relative permittivity and permeability along the material's z.
        alpha_x, alpha_y: The anisotropy. With both at 1, the material is isotropic.
        euler: The z-y-z Euler angles, in degrees, that rotate the material's axes from the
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
            if not 1 / LARGEST_RESPONSE <= math.hypot(value.real, value.imag) <= LARGEST_RESPONSE:
                raise InputError(f"{name} = {value}: its magnitude must be from 1e-12 to 1e12")
            if value.imag < 0 and not self.gain:
                raise _undeclared_gain(f"{name} = {value} has a negative imaginary part")
            object.__setattr__(self, name, value)
        for name in ("alpha_x", "alpha_y"):
            object.__setattr__(self, name, within(name, getattr(self, name), 1e-3, 1e3))
        object.__setattr__(self, "euler", _euler_angles(self.euler))

    @property
    def eps_tensor(self) -> Complex:
        """The relative permittivity on the ellipsoid's axes, shape (3, 3)."""
        return self.eps_r * self._anisotropy

    @property
    def mu_tensor(self) -> Complex:
        """The relative permeability on the ellipsoid's axes, shape (3, 3)."""
        return self.mu_r * self._anisotropy

    @cached_property
    def _anisotropy(self) -> Complex:
        return rotated(np.diag([self.alpha_x**-2, self.alpha_y**-2, 1 + 0j]), self.euler)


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
            if loss[0] < -ROUND_OFF * np.abs(tensor).max() and not self.gain:
                raise _undeclared_gain(
                    f"{name} has a negative imaginary part ({loss[0]:.3g} along one direction)"
                )
            object.__setattr__(self, name, tuple(map(tuple, tensor.tolist())))
        object.__setattr__(self, "euler", _euler_angles(self.euler))

    @property
    def eps_tensor(self) -> Complex:
        """The relative permittivity on the ellipsoid's axes, shape (3, 3)."""
        return rotated(np.array(self.eps, dtype=complex), self.euler)

    @property
    def mu_tensor(self) -> Complex:
        """The relative permeability on the ellipsoid's axes, shape (3, 3)."""
        return rotated(np.array(self.mu, dtype=complex), self.euler)


AnyMaterial = Material | TensorMaterial


@dataclass(frozen=True)
class Core:
    """An ellipsoid of another material in the middle of a particle, on the same axes.

    Attributes:
        material: A `Material` or a `TensorMaterial`.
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
        """Raise `InputError` if the core touches or leaves the outer ellipsoid `shell`."""
        for name, inner, outer in zip("abc", self.semi_axes, shell.semi_axes, strict=True):
            if inner >= outer * (1 - ROUND_OFF):
                fault = "leaves" if inner > outer * (1 + ROUND_OFF) else "touches"
                raise InputError(
                    f"the core {fault} the shell: its semi-axis {name} is {inner:g} of the outer "
                    f"c, and must be less than the shell's {outer:g}"
                )


def encloses(semi_axes: tuple[float, ...], points: Real) -> NDArray[np.bool_]:
    """Return which points, shape (3, n), are in an ellipsoid or on it, round-off allowed for."""
    return np.linalg.norm(points / np.array(semi_axes)[:, None], axis=0) <= 1 + _ON_SURFACE


def rotated(tensor: NDArray, euler: Euler) -> NDArray:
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


def loss_tensor(tensor: Complex) -> Complex:
    """Return the Hermitian matrix L for which Im(f†·tensor·f) = f†·L·f."""
    loss = (tensor - tensor.conj().T) / 2j
    diagonal = np.count_nonzero(tensor) == np.count_nonzero(tensor.diagonal())
    if not diagonal and np.abs(loss).max() <= ROUND_OFF * np.abs(tensor).max():
        return np.zeros_like(loss)
    return loss


def _tensor(name: str, value: ArrayLike) -> Complex:
    array = finite_array(name, value) + 0j
    if array.shape not in ((), (3,), (3, 3)):
        raise InputError(
            f"{name} has shape {array.shape}: give a number, three principal values or a 3×3 tensor"
        )
    if np.abs(array).max() > LARGEST_RESPONSE:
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
