"""Plane waves in, far fields and efficiencies out: Eqs. (1.5) to (1.7)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ebcm_core.arrays import Complex, Real
from ebcm_core.basis.harmonics import local_frames, mode_patterns
from ebcm_core.basis.modes import highest_degree, modes
from ebcm_core.basis.wavefunctions import chunks
from ebcm_core.methods.interface import Response
from ebcm_core.numerics.cache import cached
from ebcm_core.numerics.jit import kernel
from ebcm_core.waves import PlaneWave


@dataclass(frozen=True, init=False)
class Efficiencies:
    """Cross sections over πc², for one incident wave.

    Attributes:
        Q_ext, Q_sca, Q_abs: Extinction, scattering and absorption. Q_ext is the sum of the others.
        Q_f, Q_b: The differential scattering efficiency `Q_D` straight ahead and straight back.
    """

    Q_ext: float
    Q_sca: float
    Q_abs: float
    Q_f: float
    Q_b: float

    def __init__(self, Q_ext: float, Q_sca: float, Q_abs: float, Q_f: float, Q_b: float) -> None:
        # The generated one sets each field by a call, which is a tenth of a small sphere's time.
        fields = {"Q_ext": Q_ext, "Q_sca": Q_sca, "Q_abs": Q_abs, "Q_f": Q_f, "Q_b": Q_b}
        object.__setattr__(self, "__dict__", fields)


class Illumination(NamedTuple):
    """Plane waves in terms of modes.

    Attributes:
        incident: Their coefficients, shape (waves, modes).
        probes: The modes' patterns on two transverse vectors forwards, then on two backwards;
            shape (waves, 4, modes).
    """

    incident: Complex
    probes: Real


@cached
def illumination(waves: tuple[PlaneWave, ...], n_max: int) -> Illumination:
    frames = local_frames(np.array([wave.k_hat for wave in waves]).reshape(-1, 3).T.copy())
    forward = mode_patterns(n_max, frames).T
    e_hat = np.array([wave.e_hat for wave in waves], dtype=complex).reshape(-1, 3)
    jones = 4 * np.pi * (frames[1:] * e_hat.T).sum(axis=1)[..., None]
    incident = jones[0] * forward[:, 0] + jones[1] * forward[:, 1]
    # Backwards is −k̂. The paper's (π + θ, π + φ) is forwards when θ = 90°.
    backward = forward * (modes(n_max).phase ** 2).real
    probes = np.concatenate([forward, backward], axis=1)
    return Illumination(np.ascontiguousarray(incident), np.ascontiguousarray(probes))


def efficiencies(response: Response, probes: Real, k0c: float) -> list[Efficiencies]:
    """Return each wave's efficiencies, by Eq. (1.7)."""
    return [Efficiencies(*row) for row in _efficiencies(*response[:2], probes, k0c).tolist()]


@kernel
def _efficiencies(scattered: Complex, absorbed: Real, probes: Real, k0c: float) -> Real:
    out = np.zeros((probes.shape[0], 5))
    for w in range(probes.shape[0]):
        power = 0.0
        for p in scattered[w]:
            power += p.real**2 + p.imag**2
        out[w, 0], out[w, 1], out[w, 2] = power + absorbed[w], power, absorbed[w]
        for t in range(4):
            amplitude = 0j
            for j in range(probes.shape[2]):
                amplitude += probes[w, t, j] * scattered[w, j]
            out[w, 3 + t // 2] += 4 * np.pi * (amplitude.real**2 + amplitude.imag**2)
    return out / (np.pi * k0c**2)


def far_field(scattered: Complex, k0c: float, directions: Real) -> Complex:
    """Return F in E_sca → F·exp(ik₀r)/r at unit vectors of shape (..., 3), in that shape."""
    n_max = highest_degree(scattered.size)
    flat = directions.reshape(-1, 3)
    out = np.empty(flat.shape, complex)
    for chunk in chunks(len(flat), scattered.size):
        frames, patterns = _patterns(flat[chunk].tobytes(), n_max)
        real, imaginary = np.tensordot([scattered.real, scattered.imag], patterns, 1)
        out[chunk] = np.einsum("tq,tiq->qi", (imaginary - 1j * real) / k0c, frames[1:])
    return out.reshape(directions.shape)


@cached
def _patterns(directions: bytes, n_max: int) -> tuple[Real, Real]:
    frames = local_frames(np.frombuffer(directions).reshape(-1, 3).T.copy())
    return frames, mode_patterns(n_max, frames)
