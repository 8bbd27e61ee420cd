"""Incident plane waves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ebcm_core._checks import finite_array, real_array
from ebcm_core.arrays import Real
from ebcm_core.errors import InputError

_JONES = {"theta": (1, 0), "phi": (0, 1), "lcp": (1, 1j), "rcp": (1, -1j)}
_TRANSVERSE = 1e-6


@dataclass(frozen=True)
class PlaneWave:
    """The incident field ê·exp(i k₀ k̂·r). Both vectors are normalised for you.

    Attributes:
        k_hat: The direction of propagation: three real numbers on the ellipsoid's axes.
        e_hat: The polarisation: three numbers, transverse to `k_hat`, and complex if elliptical.
    """

    k_hat: Sequence[float]
    e_hat: Sequence[complex]

    def __post_init__(self) -> None:
        k = _unit("k_hat", real_array("k_hat", self.k_hat))
        e = _unit("e_hat", finite_array("e_hat", self.e_hat))
        along = k @ e
        if abs(along) > _TRANSVERSE:
            raise InputError(
                f"e_hat = {self.e_hat!r} is not transverse to k_hat = {self.k_hat!r}: "
                f"their normalised dot product has magnitude {abs(along):.2g} and must be 0"
            )
        if abs(along) > 1e-15:
            e = _unit("e_hat", e - along * k)
        object.__setattr__(self, "k_hat", tuple(k.tolist()))
        object.__setattr__(self, "e_hat", tuple(e.tolist()))

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """Waves are the keys of results and tables, and are looked up many times a point."""
        return hash((self.k_hat, self.e_hat))

    @classmethod
    def from_angles(
        cls, theta: float, phi: float, polarization: str | Sequence[complex] = "theta"
    ) -> PlaneWave:
        """Return the wave that travels towards the polar angles `theta` and `phi`, in degrees.

        Args:
            polarization: "theta", "phi", "lcp" (θ̂ + iφ̂, positive helicity), "rcp" (θ̂ − iφ̂), or
                a Jones pair on (θ̂, φ̂).
        """
        named = isinstance(polarization, str)
        jones = finite_array(
            "polarization", _JONES.get(str(polarization), ()) if named else polarization
        )
        if jones.shape != (2,) or not jones.any():
            raise InputError(
                f"polarization = {polarization!r}: give one of {', '.join(_JONES)}, "
                "or a Jones pair that is not zero"
            )
        r_hat, theta_hat, phi_hat = spherical_frame(theta, phi)
        return cls(r_hat.tolist(), (jones[0] * theta_hat + jones[1] * phi_hat).tolist())


def checked_wave(wave: object) -> PlaneWave:
    if not isinstance(wave, PlaneWave):
        raise InputError(
            f"wave = {wave!r}: it must be a PlaneWave, such as CANONICAL_WAVES['kz_ex']"
        )
    return wave


def spherical_frame(theta: ArrayLike, phi: ArrayLike) -> Real:
    """Return (r̂, θ̂, φ̂) at polar angles in degrees, shape (3, ..., 3). The angles broadcast."""
    try:
        angles = np.broadcast_arrays(real_array("theta", theta), real_array("phi", phi))
    except InputError:
        raise
    except ValueError:
        raise InputError(
            f"theta of shape {np.shape(theta)} and phi of shape {np.shape(phi)} do not broadcast"
        ) from None
    # Exact zeros at quarter turns keep waves along the axes on the axes.
    radians = np.radians(angles)
    ct, cp = np.where(np.mod(angles, 180) == 90, 0, np.cos(radians))
    st, sp = np.where(np.mod(angles, 180) == 0, 0, np.sin(radians))
    frame = np.array([[st * cp, st * sp, ct], [ct * cp, ct * sp, -st], [-sp, cp, 0 * cp]])
    return np.moveaxis(frame, 1, -1)


def _unit(name: str, vector: NDArray) -> NDArray:
    if vector.shape != (3,) or not vector.any():
        raise InputError(f"{name} = {vector.tolist()}: give three components, not all zero")
    if abs(np.abs(vector).max() - 1) <= 0.5 and abs(np.linalg.norm(vector) - 1) < 4e-16:
        return vector  # so that a wave built from another's vectors equals it
    parts = np.ascontiguousarray(vector).view(float)
    parts = parts / np.abs(parts).max()
    return (parts / np.linalg.norm(parts)).view(vector.dtype)


AXES = {"x": (1, 0, 0), "y": (0, 1, 0), "z": (0, 0, 1)}

CANONICAL_WAVES: Mapping[str, PlaneWave] = MappingProxyType(
    {f"k{k}_e{e}": PlaneWave(AXES[k], AXES[e]) for k, e in ("zx", "zy", "xy", "xz", "yx", "yz")}
)
"""The six waves with k̂ and ê along the ellipsoid's axes, by label."""
