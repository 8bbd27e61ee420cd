"""What to compute: the spec, its material files, and its expansion into points."""

from sweeps.errors import SpecError
from sweeps.spec.load import load_spec
from sweeps.spec.model import Spec

__all__ = ["Spec", "SpecError", "load_spec"]
