"""The keys of a [[material]] entry."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from storage.parameters import COMPONENTS, CORE, DIAGONAL, EULER
from sweeps.errors import suggestion
from sweeps.spec.entry import Entry
from sweeps.spec.file_keys import (
    PER_AXIS_KEYS,
    ColumnsPerAxis,
    FileUnit,
    MaterialFile,
    SheetPerAxis,
    SkipPerAxis,
    file_path,
)
from sweeps.spec.section import Refusal, Section
from sweeps.spec.values import (
    ANGLE,
    COMPLEX,
    Complexes,
    NotNegatives,
    Positives,
    Reals,
    Values,
    as_list,
    inside,
    three,
    unit_among,
)
from sweeps.units import RECIPROCAL

_SOURCES = ("eps_r", "eps", "n", "file", "files", "drude_lorentz")
# Keys that mean something only beside one of some others.
_GOES_WITH = {
    "k": ("n",),
    "alpha_x": ("eps_r",),
    "alpha_y": ("eps_r",),
    "mu_r": ("eps_r", "eps", "drude_lorentz"),
    "mu": ("eps_r", "eps", "drude_lorentz"),
    **dict.fromkeys(("file_unit", *PER_AXIS_KEYS), ("file", "files")),
}
_TENSOR_FORMS = (
    "three principal values, three rows of three, or a table of components such as "
    "{ xx = [2, 2.5], yy = 3, zz = 4 }. To sweep an isotropic value, use eps_r or mu_r"
)


def _tensor(value: Any) -> dict[str, Values]:
    """Return a tensor in any of its forms as a table of components."""
    if isinstance(value, Mapping):
        for key in value:
            if key not in COMPONENTS:
                raise ValueError(f"it must be {_TENSOR_FORMS}.{suggestion(key, COMPONENTS)}")
        for key in DIAGONAL:
            if key not in value:
                raise Refusal(key, "it is missing: a tensor needs xx, yy and zz")
        return {key: inside(key, COMPLEX.values, value[key]) for key in COMPONENTS if key in value}
    rows = as_list(value)
    if rows is None:
        return dict.fromkeys(DIAGONAL, COMPLEX.number(value))
    if not all(as_list(row) is not None and len(row) == 3 for row in rows[:3]):
        return dict(zip(DIAGONAL, three(value, COMPLEX.values, _TENSOR_FORMS), strict=True))
    checked = three(value, lambda row: three(row, COMPLEX.values, "three"), _TENSOR_FORMS)
    cells = zip(COMPONENTS, (cell for row in checked for cell in row), strict=True)
    return {key: cell for key, cell in cells if key in DIAGONAL or cell != 0}


def _paths(value: object) -> list[str]:
    return three(value, file_path, "three paths, for the x, y and z axes; repeat one if uniaxial")


def _euler(value: object) -> list[Values]:
    return three(value, ANGLE.values, "three z-y-z angles in degrees, each a number, list or range")


def _one_or_three(value: object) -> list[Any]:
    models = [value] if as_list(value) is None else list(as_list(value))
    if len(models) not in (1, 3):
        raise ValueError("it must be one table, or three for the x, y and z axes")
    return models


class Oscillator(Section):
    """The term strength·ω₀²/(ω₀² − ω² − iγω), with ω₀ the resonance and γ the damping."""

    strength: Reals
    resonance: Positives
    damping: NotNegatives


class DrudeLorentz(Section):
    """ε = eps_inf − plasma²/(ω² + i·damping·ω) + the oscillators, with frequencies in `unit`."""

    unit: Annotated[str, BeforeValidator(unit_among(RECIPROCAL))]
    eps_inf: Complexes | None = None
    plasma: NotNegatives | None = None
    damping: NotNegatives | None = None
    oscillators: tuple[Oscillator, ...] = ()

    @model_validator(mode="after")
    def _whole_drude_term(self) -> Self:
        if len(given := self.given("plasma", "damping")) == 1:
            raise self.refusal(given[0], "the Drude term needs both plasma and damping")
        return self

    def parameters(self) -> dict[str, Values]:
        """Return the model's numbers; those of the oscillators end in _1, _2, ..."""
        found = {key: getattr(self, key) for key in self.given("eps_inf", "plasma", "damping")}
        for number, oscillator in enumerate(self.oscillators, 1):
            found |= {f"{key}_{number}": values for key, values in oscillator}
        return found


class Substance(Entry):
    """A material, given by one of eps_r, eps, n, file, files and drude_lorentz."""

    eps_r: Complexes | None = None
    mu_r: Complexes | None = None
    alpha_x: Positives | None = None
    alpha_y: Positives | None = None
    eps: Annotated[dict[str, Values] | None, BeforeValidator(_tensor)] = None
    mu: Annotated[dict[str, Values] | None, BeforeValidator(_tensor)] = None
    euler: Annotated[list[Values] | None, BeforeValidator(_euler)] = None
    n: NotNegatives | None = None
    k: Reals | None = None
    file: Annotated[str | None, BeforeValidator(file_path)] = None
    files: Annotated[list[str] | None, BeforeValidator(_paths)] = None
    file_unit: FileUnit = None
    file_columns: ColumnsPerAxis = None
    file_skip: SkipPerAxis = None
    file_sheet: SheetPerAxis = None
    drude_lorentz: Annotated[list[DrudeLorentz] | None, BeforeValidator(_one_or_three)] = None
    gain: bool = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.at_most_one(*_SOURCES)
        self.at_most_one("mu_r", "mu")
        if not self.given(*_SOURCES):
            raise Refusal("eps_r", f"it is missing: a material needs one of {', '.join(_SOURCES)}")
        for key in self.given(*_GOES_WITH):
            if not self.given(*_GOES_WITH[key]):
                raise self.refusal(key, f"it goes only with {' or '.join(_GOES_WITH[key])}")
        for key in PER_AXIS_KEYS:
            if self.file and isinstance(getattr(self, key), list):
                raise self.refusal(key, "one for each axis goes only with files")
        for key in self.given("alpha_x", "alpha_y"):
            self.at_most_one("mu", key)
        if self.zip is True and self.count() == 1 and len(self.eps or ()) + len(self.mu or ()) > 6:
            raise self.refusal(
                "zip",
                "nothing is swept, as three rows of three are one full tensor. To sweep principal "
                "values, write { xx = [...], yy = [...], zz = [...] }",
            )
        return self

    @property
    def paths(self) -> list[str]:
        """The files of optical constants: none, one, or one per axis."""
        return [self.file] if self.file else self.files or []

    @property
    def sources(self) -> list[MaterialFile]:
        """Each of `paths`, with the keys that say how to read it."""
        keys = self.model_dump(include={"file_unit", *PER_AXIS_KEYS}).items()
        return [
            MaterialFile(file=path, **{k: v[i] if isinstance(v, list) else v for k, v in keys})
            for i, path in enumerate(self.paths)
        ]

    @property
    def models(self) -> dict[str, DrudeLorentz]:
        """The Drude-Lorentz models, by the suffix of their parameters' names."""
        models = self.drude_lorentz or []
        return dict(zip(("_x", "_y", "_z") if len(models) == 3 else ("",), models, strict=False))

    def parameters(self) -> dict[str, Values]:
        found = {key: getattr(self, key) for key in self.given("eps_r", "n", "k")}
        for suffix, model in self.models.items():
            found |= {key + suffix: values for key, values in model.parameters().items()}
        found |= {f"eps_{key}": values for key, values in (self.eps or {}).items()}
        found |= {key: getattr(self, key) for key in self.given("mu_r", "alpha_x", "alpha_y")}
        found |= {f"mu_{key}": values for key, values in (self.mu or {}).items()}
        return found | dict(zip(EULER, self.euler or (), strict=False))


class MaterialEntry(Substance):
    """The material of a particle, or that of its shell with that of its `core`."""

    core: Substance | None = None

    @property
    def layers(self) -> dict[str, Substance]:
        """Its own material and its core's, by the prefix of their parameters' names."""
        return {"": self, CORE: self.core} if self.core else {"": self}

    def parameters(self) -> dict[str, Values]:
        inner = self.core.parameters() if self.core else {}
        return super().parameters() | {CORE + key: values for key, values in inner.items()}

    def paired(self) -> list[list[str]]:
        inner = self.core.paired() if self.core else []
        return super().paired() + [[CORE + key for key in keys] for keys in inner]
