"""Slow, literal versions of textbook formulas, written without any of the solver's code."""

import numpy as np
from scipy.special import lpmv, spherical_jn, spherical_yn


def mie_coefficients(x, eps, mu, orders):
    """Return a_n and b_n of a magnetic sphere: Bohren and Huffman, equation 4.53."""
    n, m = np.arange(1, orders + 1), np.sqrt(eps + 0j) * np.sqrt(mu + 0j)

    def riccati_slope(function, z):
        return function(n, z) + z * function(n, z, derivative=True)

    j, j_in = spherical_jn(n, x), spherical_jn(n, m * x)
    dj, dj_in = riccati_slope(spherical_jn, x), riccati_slope(spherical_jn, m * x)
    h, dh = j + 1j * spherical_yn(n, x), dj + 1j * riccati_slope(spherical_yn, x)
    return tuple((f * j_in * dj - j * dj_in) / (f * j_in * dh - h * dj_in) for f in (eps, mu))


def mie_efficiencies(x, eps, mu=1):
    a, b = mie_coefficients(x, eps, mu, int(x + 4 * x ** (1 / 3) + 12))
    n = np.arange(1, a.size + 1)
    weight = (2 * n + 1) / x**2
    return {
        "Q_ext": 2 * np.sum(weight * (a + b).real),
        "Q_sca": 2 * np.sum(weight * (abs(a) ** 2 + abs(b) ** 2)),
        "Q_f": abs(x * np.sum(weight * (a + b))) ** 2,
        "Q_b": abs(x * np.sum(weight * (-1) ** n * (a - b))) ** 2,
    }


def papers_wavefunctions(even, m, n, k, alpha_x, alpha_y, r, theta, phi):
    """Return the paper's internal functions 𝔐_smn and 𝔑_smn, term by term as it prints them."""
    st, ct, sp, cp = np.sin(theta), np.cos(theta), np.sin(phi), np.cos(phi)
    f1 = np.sqrt(alpha_x**2 * cp**2 + alpha_y**2 * sp**2)
    f2 = np.sqrt(f1**2 * st**2 + ct**2)
    f3 = np.arctan2(alpha_y * sp, alpha_x * cp)
    f4 = alpha_x * cp**2 + alpha_y * sp**2

    def legendre(degree):
        return (-1) ** m * lpmv(m, degree, ct / f2)

    U, V = (-np.sin(m * f3), np.cos(m * f3)) if even else (np.cos(m * f3), np.sin(m * f3))
    P = n * (n + 1) * legendre(n) * V
    Q = m * legendre(n) * f2 / (f1 * st) * U
    R = ((n - m + 1) * f2 * legendre(n + 1) - (n + 1) * ct * legendre(n)) / (f1 * st) * V
    J = spherical_jn(n, k * r * f2)
    K = (n + 1) / (k * r * f2) * J - spherical_jn(n + 1, k * r * f2)
    d = alpha_x - alpha_y

    M = (J / f1) * np.array(
        [
            (f4 - f1**2) / f2 * st * ct * Q - d * st * sp * cp * R,
            (f4 * ct**2 + f1**2 * st**2) / f2 * Q - d * ct * sp * cp * R,
            -d / f2 * ct * sp * cp * Q - f4 * R,
        ]
    )
    N = J / (k * r) * P / f2**2 * np.array(
        [ct**2 + f4 * st**2, (f4 - 1) * st * ct, -d * st * sp * cp]
    ) + K / f1 * np.array(
        [
            (f4 - f1**2) / f2 * st * ct * R + d * st * sp * cp * Q,
            (f4 * ct**2 + f1**2 * st**2) / f2 * R + d * ct * sp * cp * Q,
            -d / f2 * ct * sp * cp * R + f4 * Q,
        ]
    )
    frame = np.array([[st * cp, st * sp, ct], [ct * cp, ct * sp, -st], [-sp, cp, 0]])
    return tuple(np.array([alpha_x, alpha_y, 1]) * (local @ frame) for local in (M, N))


def sphere_rule(n_theta, n_phi):
    """Return θ and φ in degrees, and weights that sum to 1, all flat."""
    cosines, weights = np.polynomial.legendre.leggauss(n_theta)
    theta, phi = np.meshgrid(np.degrees(np.arccos(cosines)), np.arange(n_phi) * 360 / n_phi + 3)
    return theta.ravel(), phi.ravel(), np.tile(weights, n_phi) / (2 * n_phi)


def unit_vectors(theta, phi):
    t, p = np.radians(theta), np.radians(phi)
    return np.stack([np.sin(t) * np.cos(p), np.sin(t) * np.sin(p), np.cos(t)], axis=-1)


def angles_of(vectors):
    x, y, z = np.moveaxis(np.asarray(vectors), -1, 0)
    return np.degrees(np.arctan2(np.hypot(x, y), z)), np.degrees(np.arctan2(y, x))
