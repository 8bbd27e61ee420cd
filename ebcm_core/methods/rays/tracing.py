"""Polarised rays through an ellipsoid, by the rules of Eq. (12.2). Lengths are times k₀."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ebcm_core.arrays import Complex, Real
from ebcm_core.methods.rays.beam import Beam
from ebcm_core.numerics.jit import kernel

Vector = tuple[float, float, float]
Jones = tuple[complex, complex, complex, complex]
"""A 2×2 matrix by rows. A wave's components are on (p, s), where s is normal to the last plane of
incidence and p, s and the direction are right-handed. The incident wave's are on (θ̂, φ̂)."""

_FAINTEST = 1e-3
"""A ray ends when it holds less than this share of the power that entered with it."""
_THINNED = 12
"""After this many chords, and each doubling of it, every other ray goes on at twice the weight."""
_MOST_CHORDS = 96


class Trace(NamedTuple):
    """What becomes of the light that enters. Each is a mean cross section over the rays.

    Attributes:
        entered: That of unpolarised light.
        absorbed: The Hermitian 2×2 matrix H, where a wave loses e*·H·e for e on (θ̂, φ̂).
        momentum: The unpolarised light that leaves again, times the cosine of its deflection.
        by_angle: F11, F12, F22, F33, F34 and F44 of that light, summed in equal bins of the
            scattering angle from 0 to π. The shape is (6, bins).
    """

    entered: float
    absorbed: Complex
    momentum: float
    by_angle: Real


def trace(semi_axes: Real, index: complex, beam: Beam, bins: int = 0) -> Trace:
    """Follow the rays of a beam into a particle of this refractive index, and out again."""
    sums, by_angle = np.zeros(6), np.zeros((bins, 6))
    weights = beam.area / beam.area.size
    _trace(semi_axes**-2, index, beam.frames, beam.points, weights, sums, by_angle)
    entered, momentum, theta, phi, real, imaginary = sums.tolist()
    mixed = complex(real, imaginary)
    absorbed = np.array([[theta, mixed], [mixed.conjugate(), phi]])
    return Trace(entered, absorbed, momentum, by_angle.T)


@kernel
def _trace(
    curvatures: Real,
    index: complex,
    frames: Real,
    points: Real,
    weights: Real,
    sums: Real,
    by_angle: Real,
) -> None:
    """Add up the fields of `Trace`. `curvatures` are the inverse squares of the semi-axes."""
    eps, metric = index * index, (curvatures[0], curvatures[1], curvatures[2])
    for i in range(weights.size):
        k_hat, phi_hat = _column(frames[0], i), _column(frames[2], i)
        point, weight = _column(points, i), weights[i]
        normal = _unit(_product(metric, point))
        cosine = min(1.0, max(0.0, -_dot(k_hat, normal)))
        r_p, r_s, q = _fresnel(eps, complex(cosine), 1 - cosine**2)
        s, jones = _rotated(k_hat, phi_hat, normal, (1 + 0j, 0j, 0j, 1 + 0j))
        jones = _scaled(jones, _transmission(r_p), _transmission(r_s))
        entered = _power(jones)
        sums[0] += weight * entered
        if (q * q).real <= 0:  # the wave inside is evanescent, and takes only what it absorbs
            _absorb(sums, jones, weight)
            continue
        slowness = math.sqrt(q.real**2 + 1 - cosine**2)  # the real index that the ray follows
        direction = _combined(1 / slowness, k_hat, (cosine - q.real) / slowness, normal)
        absorbed = escaped = 0.0
        stride = 1
        for count in range(_MOST_CHORDS):
            if count == _THINNED * stride:
                stride, weight = 2 * stride, 2 * weight
                if i % stride:
                    weight = 0.0
                    break
            stretched = _product(metric, direction)
            chord = -2 * _dot(point, stretched) / _dot(direction, stretched)
            point = _combined(1.0, point, chord, direction)
            decay = math.exp(-index.imag * chord)
            absorbed += (1 - decay**2) * _power(jones)
            _absorb(sums, jones, weight * (1 - decay**2))
            normal = _unit(_product(metric, point))
            s, jones = _rotated(direction, s, normal, _scaled(jones, decay, decay))
            inside = _dot(direction, normal)
            sine_squared = slowness**2 * (1 - inside**2)
            if sine_squared < 1:
                outside = math.sqrt(1 - sine_squared)
                r_p, r_s, _ = _fresnel(eps, complex(outside), sine_squared)
                leaving = _scaled(jones, _transmission(r_p), _transmission(r_s))
                out = _combined(slowness, direction, outside - slowness * inside, normal)
                escaped += _power(leaving)
                sums[1] += weight * _power(leaving) * _dot(out, k_hat)
                if len(by_angle):
                    _record(by_angle, k_hat, phi_hat, out, s, leaving, weight)
            else:  # total reflection changes only the phases
                decaying, q_real = math.sqrt(sine_squared - 1), slowness * inside
                r_p = _reflected_phase(q_real, slowness**2 * decaying)
                r_s = _reflected_phase(q_real, decaying)
            jones = _scaled(jones, -r_p, -r_s)
            direction = _combined(1.0, direction, -2 * inside, normal)
            if _power(jones) <= _FAINTEST * entered:
                break
        if absorbed:  # what is left fares as the ray has so far
            _absorb(sums, jones, weight * absorbed / (absorbed + escaped))


@kernel
def _fresnel(eps: complex, cosine: complex, sine_squared: float) -> tuple[complex, ...]:
    """Return r_p and r_s from outside, and the normal wavenumber q inside."""
    square = eps - sine_squared
    if square.real > 0:  # the quick way, which nearly every ray takes
        real = math.sqrt((math.sqrt(_square(square)) + square.real) / 2)
        q = complex(real, square.imag / (2 * real))
    else:
        q = cmath.sqrt(square)
    return _ratio(eps * cosine - q, eps * cosine + q), _ratio(cosine - q, cosine + q), q


@kernel
def _transmission(reflection: complex) -> float:
    return math.sqrt(max(0.0, 1 - _square(reflection)))


@kernel
def _absorb(sums: Real, jones: Jones, weight: float) -> None:
    a, b, c, d = jones
    mixed = weight * (a.conjugate() * b + c.conjugate() * d)
    sums[2] += weight * (_square(a) + _square(c))
    sums[3] += weight * (_square(b) + _square(d))
    sums[4] += mixed.real
    sums[5] += mixed.imag


@kernel
def _record(
    by_angle: Real,
    k_hat: Vector,
    phi_hat: Vector,
    out: Vector,
    s: Vector,
    jones: Jones,
    weight: float,
) -> None:
    """Add a leaving ray's Mueller matrix, averaged with its mirror image's and its reverse's."""
    normal, (a, b, c, d) = _rotated(out, s, k_hat, jones)
    cosine, sine = _dot(phi_hat, normal), _dot(_cross(phi_hat, k_hat), normal)
    s2, s3 = cosine * a - sine * b, cosine * b + sine * a
    s4, s1 = cosine * c - sine * d, cosine * d + sine * c
    direct, crossed = (_square(s1) + _square(s2)) / 2, (_square(s3) + _square(s4)) / 2
    straight, mixed = s2 * s1.conjugate(), (s3 * s4.conjugate()).real
    angle = math.acos(min(1.0, max(-1.0, _dot(out, k_hat))))
    row = by_angle[min(len(by_angle) - 1, int(angle / math.pi * len(by_angle)))]
    row[0] += weight * (direct + crossed)
    row[1] += weight * (_square(s2) - _square(s1)) / 2
    row[2] += weight * (direct - crossed)
    row[3] += weight * (straight.real + mixed)
    row[4] += weight * straight.imag
    row[5] += weight * (straight.real - mixed)


@kernel
def _rotated(direction: Vector, s: Vector, other: Vector, jones: Jones) -> tuple[Vector, Jones]:
    """Return the normal to the plane of `direction` and `other`, and `jones` with that as its s."""
    normal = _cross(direction, other)
    if _dot(normal, normal) < 1e-20:
        return s, jones
    normal, (a, b, c, d) = _unit(normal), jones
    cosine, sine = _dot(s, normal), _dot(_cross(s, direction), normal)
    p_row = cosine * a - sine * c, cosine * b - sine * d
    return normal, (p_row[0], p_row[1], cosine * c + sine * a, cosine * d + sine * b)


@kernel
def _scaled(jones: Jones, p: complex, s: complex) -> Jones:
    return p * jones[0], p * jones[1], s * jones[2], s * jones[3]


@kernel
def _power(jones: Jones) -> float:
    """Return the power that it passes of unpolarised light."""
    return (_square(jones[0]) + _square(jones[1]) + _square(jones[2]) + _square(jones[3])) / 2


@kernel
def _square(z: complex) -> float:
    return z.real**2 + z.imag**2


@kernel
def _reflected_phase(q: float, decaying: float) -> complex:
    """Return (i·decaying − q)/(i·decaying + q)."""
    scale = 1 / (decaying**2 + q**2)
    return complex(scale * (decaying**2 - q**2), 2 * scale * decaying * q)


@kernel
def _ratio(top: complex, bottom: complex) -> complex:
    return top * bottom.conjugate() * (1 / _square(bottom))


@kernel
def _column(array: Real, i: int) -> Vector:
    return array[0, i], array[1, i], array[2, i]


@kernel
def _dot(u: Vector, v: Vector) -> float:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


@kernel
def _cross(u: Vector, v: Vector) -> Vector:
    return u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]


@kernel
def _product(u: Vector, v: Vector) -> Vector:
    return u[0] * v[0], u[1] * v[1], u[2] * v[2]


@kernel
def _combined(a: float, u: Vector, b: float, v: Vector) -> Vector:
    return a * u[0] + b * v[0], a * u[1] + b * v[1], a * u[2] + b * v[2]


@kernel
def _unit(u: Vector) -> Vector:
    scale = 1 / math.sqrt(_dot(u, u))
    return scale * u[0], scale * u[1], scale * u[2]
