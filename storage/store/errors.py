"""What can go wrong with a store."""

from ebcm_core import InputError


class StoreError(InputError):
    """The store cannot be used as asked. Nothing in it was changed."""


class StoreAccessError(OSError):
    """The disk or the object store failed, or another run took the store over."""


class AverageWarning(UserWarning):
    """An average is doubtful: the sweep covers too little of a distribution, or too coarsely."""
