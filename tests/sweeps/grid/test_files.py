"""What a sweep makes of the files of its materials and of its medium."""

from pathlib import Path

import numpy as np
import pytest

from sweeps import SpecError, load_spec
from sweeps.grid import resolve

LAYOUTS = Path(__file__).parents[2] / "data" / "layouts"
SPEC = {
    "wavelength": [0.55, 1.1],
    "length_unit": "um",
    "geometry": {"a_over_c": 1, "b_over_c": 1, "c": 0.1},
    "material": {"n": 2},
}


# As release 0.1.0 gives them. A store is resumed only under the same fingerprint.
@pytest.mark.parametrize(
    ("name", "keys", "fingerprint"),
    [
        ("radmc_no_count.lnk", {"file_unit": "um"}, "011ff2d6f9be5ca1"),
        ("roundoff_negative_k.yml", {"gain": True}, "e068f0325c01f482"),
    ],
)
def test_fingerprints_stay(name, keys, fingerprint):
    material = {"file": LAYOUTS / name, **keys}
    assert resolve(SPEC | {"material": material, "medium_index": "4/3"}).fingerprint == fingerprint


def test_a_density_is_kept_where_the_files_agree_on_it():
    heavy, light = LAYOUTS / "count_off_by_one.lnk", LAYOUTS / "count_spaces_rows_tabs.lnk"
    materials = [
        {"file": light},
        {"n": 2},
        {"files": [heavy] * 3},
        {"files": [heavy, heavy, light]},
    ]
    sweep = resolve(SPEC | {"material": materials})
    np.testing.assert_array_equal(sweep.coords["density"][1], [1.8, np.nan, 3.3, np.nan])
    assert len(sweep.files) == 2


def test_a_medium_file_takes_the_keys_of_a_material_file(tmp_path):
    (tmp_path / "oil.txt").write_text("1.5 550\n1.25 1100")
    medium = {"file": tmp_path / "oil.txt", "file_columns": ["n", "nm"]}
    spec = load_spec(SPEC | {"medium_index": medium})
    point = resolve(spec.model_dump(mode="json")).point(0, 0, 1)
    assert (point.material.eps_r, point.k0c) == pytest.approx((2.56, 2 * np.pi * 0.125 / 1.1))


def test_the_loss_of_a_medium_must_be_within_the_tolerance(tmp_path):
    (tmp_path / "ink.csv").write_text("um,n,k\n0.55,1.3,1e-4\n1.1,1.3,0")
    spec = SPEC | {"medium_index": tmp_path / "ink.csv"}
    assert resolve(spec).coords["medium_index"][1].tolist() == [1.3, 1.3]
    for keys in ({"tol": 1e-4}, {"geometry": SPEC["geometry"] | {"c": 1}}):
        with pytest.raises(
            SpecError, match=r"k = 0\.0001 at 0\.55 um, but the medium must be loss"
        ):
            resolve(spec | keys)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"medium_index": "water"}, "medium_index: .*water: there is no such file"),
        ({"medium_index": "nan"}, "medium_index = 'nan': it must be finite"),
        ({"medium_index": {"file": "a", "unit": "nm"}}, "medium_index.unit = 'nm': unknown key"),
        (
            {"medium_index": "water.yml", "wavelength": None, "k0c": 1}
            | {"geometry": {"a_over_c": 1, "b_over_c": 1}},
            "medium_index = 'water.yml': it needs wavelength",
        ),
        ({"material": {"n": 2, "file_skip": 3}}, "it goes only with file or files"),
        ({"material": {"file": "a", "file_sheet": [*"xyz"]}}, "goes only with files"),
        ({"material": {"files": [*"xyz"], "file_skip": [3, 4, 5]}}, "it must be text"),
    ],
)
def test_bad_keys(keys, cause):
    with pytest.raises(SpecError, match=cause):
        resolve(SPEC | keys)
