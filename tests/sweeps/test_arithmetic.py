"""The numbers that make up a point are right, and the same on every processor."""

import cmath
import hashlib
import os
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from sweeps import arithmetic
from sweeps.execution.task import physics_key
from sweeps.grid import resolve
from sweeps.spec.values import Range

RANDOM = np.random.default_rng(0)
POSITIVE = np.ldexp(RANDOM.uniform(0.5, 1, 300), RANDOM.integers(-30, 30, 300))
SIGNED = RANDOM.uniform(-5, 5, 300)


@pytest.mark.parametrize(
    ("function", "top", "bottom"),
    [
        (arithmetic.cube_root, 1, 3),
        (lambda x: arithmetic.power(x, 6), 6, 1),
        (lambda x: arithmetic.power(x, -2), -2, 1),
        (lambda x: arithmetic.power(x, 0), 0, 1),
        (lambda x: arithmetic.power(x, 1.75), 7, 4),
    ],
)
def test_roots_and_powers_are_the_nearest_floats(function, top, bottom):
    values = np.append(POSITIVE, [0.125, 0.5, 1, 27, 1000])
    for x, found in zip(values, function(values), strict=True):
        low, high = (
            (Fraction(found) + Fraction(np.nextafter(found, end))) / 2 for end in (0, 1e300)
        )
        assert low**bottom <= Fraction(x) ** top <= high**bottom


def test_complex_arithmetic_agrees_with_pythons():
    real, imag = np.append(SIGNED, [-4, 4, 0, 0]), np.append(POSITIVE - 1, [0, 0, 2, -2])
    numbers = real + 1j * imag
    for found, function in (
        (arithmetic.complex_square(numbers), lambda z: z * z),
        (arithmetic.complex_root(real, imag), cmath.sqrt),
        (arithmetic.complex_quotient(np.array(3.0), real, imag), lambda z: 3 / z),
    ):
        np.testing.assert_allclose(found, list(map(function, numbers.tolist())), rtol=1e-15)
    assert arithmetic.complex_root(np.zeros(1), np.zeros(1)) == 0


@pytest.mark.parametrize("x", [[1.0], [-2.0, 1.0, 1.0, 3.0, 3.0], np.sort(SIGNED[:20])])
def test_interpolation_agrees_with_numpys(x):
    x, y, wanted = np.array(x), SIGNED[-len(x) :], np.append(SIGNED, x)
    found = arithmetic.interpolate(wanted, x, y)
    np.testing.assert_allclose(found, np.interp(wanted, x, y), rtol=0, atol=1e-14)


def test_a_logarithmic_range_is_rounded_from_exact_powers():
    """The values chosen are those next to a boundary of the rounding, where a last bit decides."""
    found = Range(start=1, stop=10, num=100_001, log=True).array()
    exponents = np.linspace(0, 1, 100_001)
    close = np.flatnonzero(np.abs(10**exponents * 1e11 % 1 - 0.5) < 5e-4)
    assert len(close) > 50
    exact = [round(float(10 ** Decimal(exponent)) * 1e11) / 1e11 for exponent in exponents[close]]
    assert found[close].tolist() == exact


def digest_of_a_sweep(folder):
    """Return one digest of the fingerprint, keys and labels of a sweep that uses each function."""
    files = {
        "table.csv": "nm,eps1,eps2\n300,-1.3,0.7\n600,2.9,1.1\n900,-17.1,0.3\n",
        "formula.yml": "DATA:\n- type: formula 5\n  wavelength_range: 0.3 0.9\n"
        "  coefficients: 1.3 0.011 -2 0.0013 -4 0.01 1.7\n",
    }
    for name, text in files.items():
        Path(folder, name).write_text(text)
    band = {"strength": 1.3, "resonance": 2.1, "damping": 0.3}
    model = {"unit": "eV", "plasma": 8.9, "damping": 0.07, "oscillators": [band]}
    shells = [{"file": Path(folder, name)} for name in files] + [{"drude_lorentz": model}]
    sweep = resolve(
        {
            "wavelength": {"start": 310, "stop": 890, "num": 100, "log": True},
            "length_unit": "nm",
            "medium_index": Path(folder, "formula.yml"),
            "geometry": {
                "aspect_ratio": [0.3, 1.7, 8],
                "radius": 40,
                "core_fraction": [0.125, 0.7],
            },
            "material": [shell | {"core": {"n": 1.7, "k": [0.3, 1.1]}} for shell in shells],
        }
    )
    keys = list(map(physics_key, sweep.points(np.arange(np.prod(sweep.shape))).each()))
    labels = [sweep.coords[dim][1].tolist() for dim in ("geometry", "material")]
    return hashlib.sha256(repr((sweep.fingerprint, keys, labels)).encode()).hexdigest()[:16]


def test_keys_and_fingerprint_are_the_same_on_a_processor_without_vector_instructions(tmp_path):
    vector_paths = np.show_config("dicts")["SIMD Extensions"].get("found", [])
    plain = {
        "NPY_DISABLE_CPU_FEATURES": " ".join(vector_paths),
        "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA",
    }
    code = (
        "from tests.sweeps.test_arithmetic import digest_of_a_sweep;"
        f"print(digest_of_a_sweep({str(tmp_path)!r}))"
    )
    there = subprocess.check_output(
        [sys.executable, "-c", code],
        env=os.environ | plain,
        cwd=Path(__file__).parents[2],
        text=True,
    )
    # The recorded value extends the comparison to every machine that runs this test.
    assert digest_of_a_sweep(tmp_path) == there.strip() == "31a843ab3330d8b0"
