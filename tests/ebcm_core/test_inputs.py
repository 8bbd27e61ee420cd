"""Bad arguments are refused by name."""

import numpy as np
import pytest

from ebcm_core import (
    Ellipsoid,
    InputError,
    Material,
    PlaneWave,
    TensorMaterial,
    cross_check,
    equivalent_sphere,
    solve,
    solve_at_order,
)
from tests.ebcm_core.cases import CRYSTAL, KZ_EX, LOSSY, SHAPE

REFUSALS = {
    "a_over_c = 0": lambda: Ellipsoid(0, 1),
    "b_over_c = nan": lambda: Ellipsoid(1, np.nan),
    "a_over_c = '1'": lambda: Ellipsoid("1", 1),
    "eps_r.*negative imaginary.*exp": lambda: Material(2 - 0.1j),
    "mu_r = 0j": lambda: Material(2, 0),
    "alpha_x = -1": lambda: Material(2, alpha_x=-1),
    "euler.*three angles": lambda: Material(2, euler=(1, 2)),
    "eps has shape": lambda: TensorMaterial([1, 2]),
    "eps.*one length": lambda: TensorMaterial([[1, 2, 3], [1]]),
    "eps has a negative imaginary": lambda: TensorMaterial([[2, 1j, 0], [1j, 2, 0], [0, 0, 2]]),
    "not transverse": lambda: PlaneWave((0, 0, 1), (1, 0, 0.1)),
    "k_hat.*not all zero": lambda: PlaneWave((0, 0, 0), (1, 0, 0)),
    "k_hat.*real": lambda: PlaneWave((0, 0, 1j), (1, 0, 0)),
    "polarization = 'left'": lambda: PlaneWave.from_angles(0, 0, "left"),
    "k0c = -1": lambda: solve(SHAPE, LOSSY, -1),
    "longest semi-axis is 600": lambda: solve(Ellipsoid(3, 1), LOSSY, 200),
    "tol = 1e-15": lambda: solve(SHAPE, LOSSY, 1, tol=1e-15),
    "method = 'dda'": lambda: solve(SHAPE, LOSSY, 1, method="dda"),
    "'ebcm' needs eps and mu": lambda: solve(SHAPE, CRYSTAL, 1, method="ebcm"),
    "lossless materials only": lambda: solve(SHAPE, LOSSY, 1, method="orthogonalized"),
    "waves is empty": lambda: solve(SHAPE, LOSSY, 1, []),
    "wave = 'kz_ex'": lambda: solve(SHAPE, LOSSY, 1, ["kz_ex"]),
    "outputs holds 'g'": lambda: solve(SHAPE, LOSSY, 1, outputs=["g"]),
    "material = 2": lambda: solve(SHAPE, 2, 1),
    "order = 2.5": lambda: solve_at_order(SHAPE, LOSSY, 1, 2.5),
    "needs a converged": lambda: cross_check(solve_at_order(SHAPE, LOSSY, 1, 2)),
    "do not broadcast": lambda: solve(SHAPE, LOSSY, 1).Q_D(KZ_EX, [1, 2], [1, 2, 3]),
    "points has shape": lambda: solve(SHAPE, LOSSY, 1).fields(KZ_EX, [1, 2]),
    "does not expand": lambda: solve(SHAPE, CRYSTAL, 1).internal_coefficients(KZ_EX),
    "both alphas 1": lambda: equivalent_sphere(SHAPE, LOSSY),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_bad_input_is_refused_with_its_cause(message):
    with pytest.raises(InputError, match=message):
        REFUSALS[message]()


def test_a_wave_is_normalised_once_and_for_all():
    wave = PlaneWave((0, 3e200, 4e200), (2e-200j, 0, 0))
    assert wave.k_hat == pytest.approx((0, 0.6, 0.8))
    assert wave.e_hat == pytest.approx((1j, 0, 0))
    for theta in range(0, 180, 7):
        wave = PlaneWave.from_angles(theta, 2 * theta, "lcp")
        assert PlaneWave(wave.k_hat, wave.e_hat) == wave


def test_lcp_has_positive_helicity():
    wave = PlaneWave.from_angles(63, 140, "lcp")
    curl_over_k = 1j * np.cross(wave.k_hat, wave.e_hat)
    np.testing.assert_allclose(curl_over_k, wave.e_hat, atol=1e-15)


def test_the_sign_of_a_zero_loss_does_not_matter():
    plus, minus = (solve(SHAPE, Material(complex(-3, zero), -1.2), 1) for zero in (0.0, -0.0))
    assert plus.efficiencies(KZ_EX) == minus.efficiencies(KZ_EX)
