"""A scattering matrix of random orientation, and its expansion in Wigner's functions.

The coefficients are the rows α1, α2, α3, α4, β1 and β2, by degree from 0.
"""

import numpy as np

from ebcm_core.arrays import Real
from ebcm_core.basis.wavefunctions import chunks
from ebcm_core.basis.wigner import wigner_d


def matrix_of(elements: Real) -> Real:
    """Return F, shape (..., 4, 4), from the rows F11, F12, F22, F33, F34 and F44."""
    f11, f12, f22, f33, f34, f44 = elements
    zero = np.zeros_like(f11)
    rows = [f11, f12, zero, zero], [f12, f22, zero, zero], [zero, zero, f33, f34]
    return np.moveaxis(np.array([*rows, [zero, zero, -f34, f44]]), (0, 1), (-2, -1))


def expansion(matrix: Real, cosines: Real, weights: Real, degree: int) -> Real:
    """Return the expansion coefficients of F, from its values on a rule in the cosine."""
    f = np.moveaxis(matrix, 0, -1) * weights

    def project(rows: list[Real], m: int, n: int) -> Real:
        values, parts = np.array(rows), chunks(cosines.size, degree + 1)
        sums = sum(values[:, part] @ wigner_d(degree, m, n, cosines[part]).T for part in parts)
        return sums * (np.arange(degree + 1) + 0.5)

    (plus,), (minus,) = project([f[1, 1] + f[2, 2]], 2, 2), project([f[1, 1] - f[2, 2]], 2, -2)
    (first, last), betas = project([f[0, 0], f[3, 3]], 0, 0), project([-f[0, 1], -f[2, 3]], 0, 2)
    return np.array([first, (plus + minus) / 2, (plus - minus) / 2, last, *betas])


def series(coefficients: Real, cosines: Real) -> Real:
    """Return F at cosines of the scattering angle, shape (..., 4, 4), from its coefficients."""
    flat, degree = cosines.ravel(), coefficients.shape[1] - 1
    a1, a2, a3, a4, b1, b2 = coefficients

    def add(rows: list[Real], m: int, n: int) -> Real:
        out = np.empty((len(rows), flat.size))
        for part in chunks(flat.size, degree + 1):
            out[:, part] = np.array(rows) @ wigner_d(degree, m, n, flat[part])
        return out.reshape(len(rows), *cosines.shape)

    (plus,), (minus,) = add([a2 + a3], 2, 2), add([a2 - a3], 2, -2)
    (f11, f44), (f12, f34) = add([a1, a4], 0, 0), add([-b1, -b2], 0, 2)
    return matrix_of(np.array([f11, f12, (plus + minus) / 2, (plus - minus) / 2, f34, f44]))
