"""The solver's exceptions."""

from typing import Any

GB = 1e9
LARGEST_ADVISED = 128 * GB
"""More memory than this for one point is no advice that people could follow."""


class InputError(ValueError):
    """An argument is not allowed. The message names it, its value and what is allowed."""


class ConvergenceError(RuntimeError):
    """The tolerance could not be reached. The message says what to change.

    Attributes:
        best: The `Solution` with the smallest estimated error, or None if none could be made.
    """

    def __init__(self, message: str, best: Any = None) -> None:
        super().__init__(message)
        self.best = best

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.best)


class TooLargeError(ConvergenceError):
    """The problem needs more memory than the limit allows. The message gives the estimate."""


def too_large(what: str, needed: float, limit: float) -> TooLargeError:
    advice = "raise memory_limit_gb, or " * (needed <= LARGEST_ADVISED)
    return TooLargeError(f"{what} {shortage(needed, limit)}: {advice}reduce the size.")


def shortage(needed: float, limit: float) -> str:
    amount = f"about {needed / GB:.3g}"
    if needed > LARGEST_ADVISED:
        amount = f"over {LARGEST_ADVISED / GB:g}"
    return f"needs {amount} GB, and the limit is {limit / GB:.3g} GB"
