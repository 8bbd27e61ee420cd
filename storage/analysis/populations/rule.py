"""A rule of quadrature on the particles of a sweep, which estimates its own error."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import sparse

from ebcm_core.arrays import Real
from storage.store.quantities import Quantity

Check = tuple[sparse.csr_array, ...]
"""One part of an error. Each matrix turns the values, flat in the order of the rule's dimensions,
into residuals whose norm estimates that part. The smallest estimate counts."""


class Samples(NamedTuple):
    """A whole distribution along one parameter, also beyond the values that a sweep has.

    Attributes:
        at, numbers: Values of the parameter, and the number of particles that each stands for.
        counted: Marks those that count towards the total number. The others are a tail that has
            endlessly many particles, though a finite area.
    """

    at: Real
    numbers: Real
    counted: Real | bool = True


@dataclass(frozen=True, eq=False)
class Rule:
    """Weights for the mean per particle.

    Attributes:
        checks: The parts of the error that the values themselves show.
        unseen: Returns the error that the values cannot show, from a quantity and its terms.
        samples: The distribution along each dimension that may go beyond the sweep.
        share: The share of the distribution that the nodes stand for, apart from `samples`.
        advice: What to do if that share is too small.
        normalised: The weights were scaled to sum to 1, so that a constant has no error.
    """

    dims: tuple[str, ...]
    weights: xr.Variable
    checks: tuple[Check, ...] = ()
    unseen: Callable[["Rule", Quantity, xr.Variable], xr.Variable] | None = None
    samples: dict[str, Samples] = field(default_factory=dict)
    share: xr.Variable | float = 1.0
    advice: str = ""
    normalised: bool = True

    def mean(self, values: xr.Variable) -> xr.Variable:
        """Return the weighted sum. A missing point makes it NaN, unless it has no weight."""
        return self._weighed(values * self.weights).sum(self.dims, skipna=False)

    def spread(self, errors: xr.Variable, power: int = 1) -> xr.Variable:
        """Return how far errors of the values move the mean: at most, or with power 2 at random."""
        terms = self._weighed(errors * abs(self.weights)) ** power
        return terms.sum(self.dims, skipna=False) ** (1 / power)

    def error(self, values: xr.Variable) -> xr.Variable:
        """Return the error of `mean` that the checks estimate."""

        def estimate(array: Real) -> Real:
            outer = array.shape[: -len(self.dims)]
            columns, total = array.reshape(int(np.prod(outer)), -1).T, np.zeros(outer)
            for check in self.checks:
                norms = [np.linalg.norm(matrix @ columns, axis=0) for matrix in check]
                total += np.min(norms, axis=0).reshape(outer)
            return total

        return xr.apply_ufunc(
            estimate,
            self._weighed(values * xr.ones_like(self.weights)),
            input_core_dims=[self.dims],
            dask="parallelized",
            output_dtypes=[float],
            dask_gufunc_kwargs={"allow_rechunk": True},
        )

    def _weighed(self, values: xr.Variable) -> xr.Variable:
        if self.weights.values.all():
            return values
        return values.where(values.notnull() | (self.weights != 0), 0)


def difference(one: Real, other: Real) -> sparse.csr_array:
    """Return the matrix of a check whose estimate is the difference between two rules."""
    return sparse.csr_array((one - other).reshape(1, -1))
