"""The numerical building blocks, against arbitrary precision and closed forms."""

from concurrent.futures import ThreadPoolExecutor

import mpmath
import numpy as np
import pytest
from scipy.special import elliprf

from ebcm_core import solve
from ebcm_core.numerics import lu
from ebcm_core.numerics.bessel import degree_bands, riccati_pair, spherical_j, spherical_y
from ebcm_core.numerics.cache import TableCache, cached
from ebcm_core.numerics.quadrature import Grid, gauss_legendre, graded_rule
from tests.ebcm_core.cases import KZ_EX, LOSSY, SHAPE


def exact_bessel(function, n, z):
    with mpmath.workdps(60):
        z = mpmath.mpmathify(z)
        return complex(mpmath.sqrt(mpmath.pi / 2) / mpmath.sqrt(z) * function(n + 0.5, z))


@pytest.mark.parametrize("z", [1e-5, 0.3, np.pi, 4.4934094579, 37.0, 650.0, 3 + 40j, -5 + 0.1j, 9j])
def test_regular_bessel_functions(z):
    exact = np.array([exact_bessel(mpmath.besselj, n, z) for n in range(42)])
    envelope = np.hypot(abs(exact[:-1]), abs(exact[1:]))
    assert (abs(spherical_j(40, np.array([z]))[:, 0] - exact[:-1]) < 1e-12 * envelope).all()


@pytest.mark.parametrize("x", [1e-3, 2.0, 50.0])
def test_singular_bessel_functions(x):
    exact = [exact_bessel(mpmath.bessely, n, x).real for n in range(31)]
    np.testing.assert_allclose(spherical_y(30, np.array([x]))[:, 0], exact, rtol=1e-12)


@pytest.mark.parametrize("z", [1e-4, np.pi, 70.0, 900.0, 5 + 40j, -30 + 0.1j, 2e3 + 2e3j, 1e5j])
def test_products_of_riccati_bessel_functions(z):
    psi, xi = riccati_pair(80, np.array([z], complex), 0)[..., 0]
    for high, low in (1, 0), (9, 9), (45, 40), (80, 79):
        assert psi[high] * xi[low] == pytest.approx(exact_product(high, low, z), rel=1e-11, abs=0)


def exact_product(high, low, z):
    with mpmath.workdps(60):
        w = mpmath.mpc(z)
        outgoing = mpmath.besselk(low + 0.5, -1j * w) / mpmath.sqrt(-1j * w) / 1j ** (low % 4)
        return complex(-w * w * mpmath.besselj(high + 0.5, w) / mpmath.sqrt(w) * outgoing)


@pytest.mark.parametrize("z", [1e-8, 0.03, 1 + 2j])
def test_bands_of_degrees_hold_products_past_the_range_of_floating_point(z):
    bands = degree_bands(400, abs(z))
    assert len(bands) > 1
    assert [n for low, high in bands for n in range(low, high + 1)] == list(range(401))
    for lowest, highest in bands:
        psi, xi = riccati_pair(highest, np.array([z], complex), lowest)[..., 0]
        for high, low in (
            (highest, highest),
            (highest, highest - 1),
            (max(lowest, 2), max(lowest - 2, 0)),
        ):
            assert psi[high] * xi[low] == pytest.approx(
                exact_product(high, low, z), rel=1e-11, abs=0
            )


@pytest.mark.parametrize("nodes", [2, 7, 60, 900])
def test_gauss_legendre_integrates_its_highest_even_power(nodes):
    x, weights = gauss_legendre(nodes)
    assert weights @ x ** (2 * nodes - 2) == pytest.approx(2 / (2 * nodes - 1), rel=1e-11)


@pytest.mark.parametrize("scales", [(0.01, 0.012, 1), (0.9, 1, 0.01), (0.001, 0.03, 1), (1, 1, 1)])
def test_the_graded_rule_resolves_slender_shapes_with_few_nodes(scales):
    directions, weights = graded_rule(Grid(40, 40, scales, 1))
    inverse = 1 / np.square(scales)
    exact = 4 * np.pi * np.prod(scales) * elliprf(*np.square(scales))
    assert weights @ (1 / (inverse @ directions**2)) == pytest.approx(exact, rel=1e-9)


@pytest.mark.parametrize("scales", [(1e-4, 1e-4, 1), (1, 1, 1e-4), (1e-4, 1e4, 1)])
def test_the_graded_rules_weights_are_exact_on_the_thinnest_shapes(scales):
    assert graded_rule(Grid(150, 150, scales, 1)).weights.sum() == pytest.approx(4 * np.pi, 1e-14)


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("size", [7, 97, 330])
def test_one_factorisation_solves_every_corner(size, symmetric):
    rng = np.random.default_rng(0)
    matrix, sides = rng.normal(size=(size, size, 2)) @ [1, 1j], rng.normal(size=(size, 3))
    matrix += symmetric * matrix.T + size**0.5 * 6j * np.eye(size)
    factors, sizes = (np.triu(matrix) if symmetric else matrix).copy("F"), [size, size - 2, 3]
    lu.factorise(factors.T.ravel(), np.array([0, size**2]), symmetric)
    solved, enclosed = (
        lu.solve_leading(factors, sides, sizes),
        lu.project_inverses(factors, sides, sizes, symmetric),
    )
    for i, n in enumerate(sizes):
        expected = np.linalg.solve(matrix[:n, :n], sides[:n])
        np.testing.assert_allclose(solved[:n, i], expected, atol=1e-13)
        np.testing.assert_allclose(enclosed[i], sides[:n].T @ expected, atol=1e-12)


def test_corners_are_solved_as_if_alone():
    rng = np.random.default_rng(0)
    matrix, right = (rng.normal(size=(30, k, 2)) @ [1, 1j] for k in (30, 3))
    sizes = [30, 21, 21, 8, 0]
    for n, got in zip(sizes, lu.solve_with_pivoting(matrix.copy("F"), right, sizes), strict=True):
        np.testing.assert_allclose(got, np.linalg.solve(matrix[:n, :n], right[:n]), atol=1e-11)


def test_the_cache_drops_its_least_recently_used_tables():
    cache, calls = TableCache(capacity=300_000), []

    @cache
    def table(key, size):
        calls.append(key)
        return np.zeros(size // 8), key

    for key in "abacab":
        assert table(key, 120_000)[1] == key
    table("huge", 400_000)
    assert calls == ["a", "b", "c", "b", "huge"]
    assert 240_000 < cache.size <= cache.capacity


def test_threads_share_the_cache_safely():
    def q_b(k0c):
        return solve(SHAPE, LOSSY, k0c).efficiencies(KZ_EX).Q_b

    sizes = np.linspace(0.1, 3, 40)
    cached.clear()
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(q_b, sizes)) == [q_b(k0c) for k0c in sizes]
