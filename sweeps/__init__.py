"""What to compute: the spec, its material files, and its expansion into points."""

from sweeps.errors import SpecError
from sweeps.materials.constants import OpticalConstants
from sweeps.spec.file_keys import load_material
from sweeps.spec.load import load_spec
from sweeps.spec.model import Spec

__all__ = ["OpticalConstants", "Spec", "SpecError", "load_material", "load_spec"]
