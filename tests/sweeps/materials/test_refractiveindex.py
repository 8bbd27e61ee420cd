import math

import numpy as np
import pytest

from sweeps import SpecError
from sweeps.grid import resolve
from sweeps.materials.files import read_optical_constants

TABLE = "  - type: tabulated {}\n    data: |\n        {}\n        {}\n"


def formula(number, coefficients):
    keys = f"wavelength_range: 0.2 3\n    coefficients: {coefficients}"
    return f"  - type: formula {number}\n    {keys}\n"


def entry(tmp_path, *blocks, name="entry.yml"):
    (tmp_path / name).write_text("COMMENTS: 20 °C\nDATA:\n" + "".join(blocks), "utf-8")
    return tmp_path / name


def index(path, micrometres):
    return read_optical_constants(path).index(np.array([micrometres]), "um")[0]


# Each definition written out at 2 um, with coefficients that all differ.
@pytest.mark.parametrize(
    ("number", "coefficients", "n"),
    [
        (1, "0.1 0.2 0.3 0.4 0.5", math.sqrt(1.1 + 0.8 / 3.91 + 1.6 / 3.75)),
        (2, "0.1 0.2 0.3 0.4 0.5", math.sqrt(1.1 + 0.8 / 3.7 + 1.6 / 3.5)),
        (3, "2 0.1 2 0.3 -2", math.sqrt(2 + 0.4 + 0.075)),
        (4, "2 0.1 2 0.5 2 0.3 1 0.2 3 0.01 3", math.sqrt(2 + 0.4 / 3.75 + 0.6 / 3.992 + 0.08)),
        (5, "1.5 0.04 -2 0.16 -4", 1.52),
        (6, "0.001 0.05 200.25 0.002 50.25", 1.001 + 0.05 / 200 + 0.002 / 50),
        (7, "3 0.1 0.2 0.01 0.002 3e-4", 3 + 0.1 / 3.972 + 0.2 / 3.972**2 + 0.04 + 0.032 + 0.0192),
        (8, "0.26 0.1 2 0.01", 2),  # (n² − 1)/(n² + 2) = 1/2
        (9, "2 0.3 1 0.5 1.5 0.75", math.sqrt(2 + 0.1 + 0.25)),
    ],
)
def test_each_formula(tmp_path, number, coefficients, n):
    assert index(entry(tmp_path, formula(number, coefficients)), 2) == pytest.approx(n, rel=1e-14)


def test_malitsons_silica_has_its_catalogue_index_at_the_d_line(tmp_path):
    silica = formula(1, "0 0.6961663 0.0684043 0.4079426 0.1162414 0.8974794 9.896161")
    assert index(entry(tmp_path, silica), 0.5875618) == pytest.approx(1.45846, abs=5e-6)


def test_terms_padded_with_zeros_are_no_pole_at_one_micrometre(tmp_path):
    assert index(entry(tmp_path, formula(4, "4 0 0 0 0 0 0 0 0")), 1) == 2


def test_n_and_k_hold_only_where_both_do(tmp_path):
    path = entry(tmp_path, formula(5, 1.5), TABLE.format("k", "1 0.1", "5 0.5"))
    assert index(path, 2) == pytest.approx(1.5 + 0.2j)
    with pytest.raises(SpecError, match="covers 1 to 3 um"):
        index(path, 4)


@pytest.mark.parametrize(
    ("blocks", "cause"),
    [
        ([formula(10, 1)], "formula 1 to 9"),
        ([formula(8, "1 2 3 4 5")], "at most 4 coefficients"),
        ([formula(3, -1)], "n must be a real number"),
        ([formula(5, 1), formula(5, 2)], "gives n twice"),
        ([TABLE.format("nk", "1 1 0", "3 1")], "the row '3 1'"),
        ([TABLE.format("n2", "1 1", "3 1")], "type = 'tabulated n2'"),
        (["  - [unclosed"], "not valid YAML"),
        ([], "no DATA list"),
    ],
)
def test_refusal_names_the_cause(tmp_path, blocks, cause):
    with pytest.raises(SpecError, match=cause):
        index(entry(tmp_path, *blocks), 2)


def material_of(**keys):
    geometry = {"a_over_c": 1, "b_over_c": 1, "c": 0.1}
    spec = {"wavelength": [1, 2], "length_unit": "µm", "geometry": geometry, "material": keys}
    return resolve(spec).point(0, 0, 1).material


def test_three_files_are_the_three_axes(tmp_path):
    files = [entry(tmp_path, formula(5, n), name=f"{n}.yml") for n in (2, 3, 4)]
    assert material_of(files=files).eps_tensor.tolist() == np.diag([4, 9, 16]).tolist()


def test_negative_k_in_a_file_needs_declared_gain(tmp_path):
    path = entry(tmp_path, TABLE.format("nk", "1 2 0", "2 2 -1"))
    with pytest.raises(SpecError, match=r"entry.yml at 2 um: k = -1 .*exp\(-iωt\)"):
        material_of(file=path)
    assert material_of(file=path, gain=True).eps_r == 3 - 4j
