"""The keys of a [[geometry]] entry."""

from typing import Self

from pydantic import model_validator

from sweeps.spec.entry import Entry
from sweeps.spec.section import Refusal
from sweeps.spec.values import NotNegatives, Positives, Values

RATIOS = ("a_over_c", "b_over_c", "aspect_ratio")
LENGTHS = ("a", "b", "c", "radius")
CORE_AXES = ("core_a", "core_b", "core_c")
_LINKS = ("core_fraction", "shell_thickness")


class GeometryEntry(Entry):
    """An ellipsoid's outer surface, and that of its core if it has one.

    With a core, two of three things are given: the outer surface, the core's semi-axes, and what
    links them, which is the core's share of the volume or the shell's thickness.
    """

    a_over_c: Positives | None = None
    b_over_c: Positives | None = None
    aspect_ratio: Positives | None = None
    a: Positives | None = None
    b: Positives | None = None
    c: Positives | None = None
    radius: Positives | None = None
    core_a: Positives | None = None
    core_b: Positives | None = None
    core_c: Positives | None = None
    core_fraction: Positives | None = None
    shell_thickness: NotNegatives | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.at_most_one(*_LINKS)
        outer, core, link = (self.given(*keys) for keys in (RATIOS + LENGTHS, CORE_AXES, _LINKS))
        if core:
            self._require(("core_a", "core_c"), "a core needs core_a and core_c")
        if outer and core and link:
            raise self.refusal(
                link[0],
                f"it follows from {outer[0]} and {core[0]}. Give two of: the outer surface, the "
                f"core's semi-axes, and {link[0]}",
            )
        if self.given(*RATIOS):
            self.at_most_one(*LENGTHS)
            for key in RATIOS[:2]:
                self.at_most_one(key, "aspect_ratio")
            if self.aspect_ratio is None:
                self._require(RATIOS[:2], "a_over_c and b_over_c go together")
        elif self.given("a", "b"):
            self._require(("a", "c"), "without ratios, a shape needs a and c")
            self.at_most_one("c", "radius")
        elif outer or not (core and link):
            raise Refusal(
                "a_over_c",
                "it is missing: a shape needs a_over_c and b_over_c, or aspect_ratio, or a and c"
                + ", or shell_thickness or core_fraction round its core" * bool(core),
            )
        return self

    def _require(self, keys: tuple[str, ...], rule: str) -> None:
        for key in keys:
            if not self.given(key):
                raise Refusal(key, f"it is missing: {rule}")

    @property
    def core_keys(self) -> list[str]:
        """The keys that are given and make the particle a coated one."""
        return self.given(*CORE_AXES, *_LINKS)

    def parameters(self) -> dict[str, Values]:
        keys = self.given(*RATIOS, *LENGTHS, *CORE_AXES, *_LINKS)
        return {key: getattr(self, key) for key in keys}
