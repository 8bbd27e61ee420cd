"""The solver's exceptions."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ebcm_core.solution import Solution


class InputError(ValueError):
    """An argument is not allowed. The message names it, its value and what is allowed."""


class ConvergenceError(RuntimeError):
    """The tolerance could not be reached. The message says what to change.

    Attributes:
        best: The attempt with the smallest estimated error, or None if none could be made.
    """

    def __init__(self, message: str, best: Solution | None = None) -> None:
        super().__init__(message)
        self.best = best

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.best)


class TooLargeError(ConvergenceError):
    """The problem needs more memory than the limit allows. The message gives the estimate."""
