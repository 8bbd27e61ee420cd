"""The Drude-Lorentz permittivity, for exp(−iωt)."""

from collections.abc import Mapping
from itertools import count

import numpy as np
from numpy.typing import NDArray

from sweeps.arithmetic import complex_quotient
from sweeps.units import RECIPROCAL, to_micrometres


def drude_lorentz(
    numbers: Mapping[str, NDArray], unit: str, wavelengths: NDArray[np.float64], length_unit: str
) -> NDArray[np.complex128]:
    """Return ε of shape (materials, wavelengths); it is not finite at an undamped resonance.

    Args:
        numbers: Each parameter of `DrudeLorentz` that is given, of shape (materials,).
        unit: The unit of the model's frequencies.
    """
    omega = RECIPROCAL[unit] / to_micrometres(wavelengths, length_unit)
    column = {key: values[:, None] for key, values in numbers.items()}
    eps = column.get("eps_inf", 1) + np.zeros((1, len(omega)), dtype=complex)
    with np.errstate(all="ignore"):
        if "plasma" in column:
            eps = eps - complex_quotient(column["plasma"] ** 2, omega**2, column["damping"] * omega)
        for i in count(1):
            if f"strength_{i}" not in column:
                break
            squared, damping = column[f"resonance_{i}"] ** 2, column[f"damping_{i}"]
            eps = eps + complex_quotient(
                column[f"strength_{i}"] * squared, squared - omega**2, -damping * omega
            )
    return eps
