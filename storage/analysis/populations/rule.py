"""A rule of quadrature on the particles of a sweep, which estimates its own error."""

from dataclasses import dataclass, field

import numpy as np
import xarray as xr
from scipy import sparse

from ebcm_core.arrays import Real

COVERAGES = {"area": 2, "volume": 3, "reflectivity": 6}
"""What a distribution's coverage is judged on, and the power of the size that each goes as."""

_TREND, _SCATTER = 0.2, 3.0
"""The weights in an error of the residuals' sum, and of the root of the sum of their squares. The
first is the error of a smooth integrand, and the second that of ripples which the grid misses."""


@dataclass(frozen=True, eq=False)
class Rule:
    """Weights for the mean per particle.

    Attributes:
        checks: Each turns the values, flat in the order of `dims`, into residuals: the weight of a
            place times the amount by which its neighbours fail to predict its value.
        coverage: For each of `COVERAGES`, the share of the distribution that the nodes span.
        normalised: The weights were scaled to sum to 1, so that a constant has no error.
        number: The integral of the distribution over the nodes' span, and over all of it.
        blind: Marks the nodes whose steps can keep time with a ripple, and so hide it.
    """

    dims: tuple[str, ...]
    weights: xr.Variable
    checks: tuple[sparse.csr_array, ...] = ()
    coverage: dict[str, float] = field(default_factory=lambda: dict.fromkeys(COVERAGES, 1.0))
    normalised: bool = True
    number: tuple[float, float] = (1.0, 1.0)
    blind: xr.Variable | None = None

    def mean(self, values: xr.Variable) -> xr.Variable:
        """A missing point spoils the mean, unless it has no weight."""
        return self._weighed(values * self.weights).sum(self.dims, skipna=False)

    def spread(self, errors: xr.Variable) -> xr.Variable:
        """Return the most that errors of the values can move the mean."""
        return self._weighed(errors * abs(self.weights)).sum(self.dims, skipna=False)

    def error(self, values: xr.Variable) -> xr.Variable:
        """Return the estimated error of `mean`."""

        def estimate(array: Real) -> Real:
            outer = array.shape[: -len(self.dims)]
            columns, total = array.reshape(int(np.prod(outer)), -1).T, np.zeros(outer)
            for check in self.checks:
                residuals = check @ columns
                trend, scatter = np.abs(residuals.sum(axis=0)), np.linalg.norm(residuals, axis=0)
                total += (_TREND * trend + _SCATTER * scatter).reshape(outer)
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


def difference_check(one: Real, other: Real) -> sparse.csr_array:
    """Return the check that adds the difference between two sets of weights to the error."""
    return sparse.csr_array((one - other).reshape(1, -1) / (_TREND + _SCATTER))
