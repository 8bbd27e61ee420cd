"""The theory page numbers its equations in order, and every citation of one finds it."""

import re
from itertools import pairwise

from tests.support.manual import ROOT, blocks

THEORY = ROOT / "docs" / "theory.md"
NUMBER = r"\((\d+)\.(\d+)\)"
CITATION = rf"Eqs?\.\s+{NUMBER}(?:(?:,|,?\s+(?:and|or|to))\s+{NUMBER})*"


def numbers(text):
    return [(int(section), int(count)) for section, count in re.findall(NUMBER, text)]


def equations():
    return [numbers(text)[-1] for language, text in blocks(THEORY) if language == "math"]


def test_equations_are_numbered_without_gaps():
    for (section, count), following in pairwise([(0, 0), *equations()]):
        assert following in ((section, count + 1), (section + 1, 1))


def test_every_cited_equation_exists():
    cited = {
        (path.name, number)
        for path in (THEORY, *(ROOT / "ebcm_core").rglob("*.py"))
        for citation in re.finditer(CITATION, path.read_text())
        for number in numbers(citation[0])
    }
    known = equations()
    assert [(name, number) for name, number in cited if number not in known] == []
    from_code = {section for name, (section, _) in cited if name != THEORY.name}
    assert from_code == {section for section, _ in known}
