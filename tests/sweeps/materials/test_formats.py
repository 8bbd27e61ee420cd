"""Named formats are read with no key, and the key that a refusal shows gets past it."""

import json
import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from sweeps import SpecError, load_material

LAYOUTS = Path(__file__).parents[2] / "data" / "layouts"
FIELD = Path(__file__).parents[4] / "shared" / "materials" / "field"
CASES = {
    folder / name: case
    for folder in filter(Path.is_dir, (LAYOUTS, FIELD))
    for name, case in json.loads((folder / "expected.json").read_text()).items()
}
# The cause of each refusal, and keys that get past it.
REFUSED = {
    "completeease_uniaxial.txt": ("line 2 .* names n twice", {"file_columns": "nm, n, k, -, -"}),
    "formula_and_nk.yml": ('gives n twice.* file_skip = "6-11"', {"file_skip": "3-5"}),
    "k_heading_no_cells.csv": (
        r'line 1 .* k is empty.* file_columns = "wavelength \(um\), n, skip"',
        {"file_columns": "wavelength (um), n, skip"},
    ),
    "placeholder_k.yml": ('no wavelength in common.* file_skip = "6-9"', {"file_skip": "6-9"}),
    "two_samples.txt": ('two samples.* file_skip = "3-8" or "10-15"', {"file_skip": "10-15"}),
}
ROWS = "0.5 1.5 0.1\n1.0 1.6 0.2\n2.0 1.7 0.3\n"

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def load(tmp_path):
    def load(text, name="table.txt", **keys):
        (tmp_path / name).write_text(text, "utf-8")
        return load_material(tmp_path / name, **keys)

    return load


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.name)
def test_each_file_gives_its_expected_values(path):
    case = CASES[path]
    cause, keys = REFUSED.get(path.name, (None, {}))
    if cause:
        assert case["may_refuse"]
        with pytest.raises(SpecError, match=cause):
            load_material(path)
    constants = load_material(path, file_unit=case.get("file_unit"), **keys)
    index = constants.index(case["wavelength_um"], "um")
    assert (index.real, index.imag) == pytest.approx((case["n"], case["k"]), rel=1e-6, abs=0)


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.name)
def test_a_unit_is_neither_guessed_nor_overruled(path):
    if "file_unit" in CASES[path]:
        with pytest.raises(SpecError, match="none is guessed"):
            load_material(path)
    else:
        with pytest.raises(SpecError, match=r"file_unit = 'mm'|names n twice"):
            load_material(path, file_unit="mm")


# The unit of each of the further layouts, and the cause of its refusal if it is not read.
FURTHER = {
    "blocks_without_headers.txt": ("um", "may describe the columns"),
    "catalogue_table.txt": ("nm", None),
    "comsol_export.txt": ("m", None),
    "conductivity.txt": ("THz", "does not name its columns clearly"),
    "ellipsometer_sections.ref": ("eV", None),
    "error_in_brackets.txt": ("nm", "where a finite number belongs"),
    "folded_page.txt": ("um", "names n twice"),
    "fortran_dropped_e.dat": ("um", "no rows of numbers"),
    "henke_delta_beta.txt": ("eV", "does not name its columns clearly"),
    "latex_rows.tex": ("nm", "no rows of numbers, not even line 4"),
    "loss_tangent.csv": ("GHz", "does not name its columns clearly"),
    "markdown_table.md": ("nm", None),
    "matlab_array.m": ("um", "text beside its numbers"),
    "numpy_complex.txt": ("um", "no rows of numbers"),
    "own_grid_for_k.csv": ("nm", None),
    "pandas_index.csv": ("um", "column 4 may be a second spectral one"),
    "russian_headings.csv": ("um", "may describe the columns"),
    "size_line_first.nk": ("nm", "looks like a count or a range"),
    "three_temperatures.dat": ("um", "different values"),
    "two_line_header.txt": ("um", "does not name its columns clearly"),
}


@pytest.mark.parametrize("path", sorted((LAYOUTS / "further").iterdir()), ids=lambda p: p.name)
def test_no_further_layout_is_misread(path):
    unit, cause = FURTHER[path.name]
    um = np.linspace(0.4, 2, 9)
    if cause:
        with pytest.raises(SpecError, match=cause):
            load_material(path, file_unit=unit).index(um, "um")
    else:
        index = load_material(path, file_unit=unit).index(um[1:-1], "um")
        np.testing.assert_allclose(index, 1.5 + (0.1 + 0.02j) * um[1:-1], rtol=1e-6)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("x\n1 0 0 2 3 = columns\nLAMBDA a b\n0.5 2.24 0.3\n1 2.52 0.64", "DDSCAT"),
        ("x\n2 3 1 0 0 = columns\nIm(n) wave(nm) Re(n)\n0.1 500 1.5\n0.2 1000 1.6", "DDSCAT"),
        ("#FORMAT=WAVL N K\n0.5 1.5 0.1\n1 NaN 0.2\n1.5 1.7 NaN", "ARIA"),
        ("4 500 1500 2\n1.5 0.1\n1.6; 0.2;\n1.7 0.3", "SOPRA"),
        ("3 10000 20000 1\n1.6 0.2\n1.5 0.1", "SOPRA"),
        ("\nAngstroms\nNK\n5000 1.5 0.1\n10000 1.6 0.2", "Woollam"),
        ("Units=Wavelength,NK\nBegin of array\n1000 1.6 .2\n1100 2 0\nEnd of array", "SpectraRay"),
        ("# lambda[nm] n k\n2 1.8\n500 1.5 0.1\n1000 1.6 0.2", "lnk"),
        ("Indices\ncm-1 microns real imaginary\n10000.00 1.01 1.6 0.2\n5000.00 2.0 2 0", "HITRAN"),
        ("w(micron) Re(eps-1) Im(eps) Re(m-1) Im(m)\n1 1.52 0.64 0.6 0.2\n2 3 0 1 0", "table"),
        ("nm n n err k k err\n500 1.5 9 0.1 9\n1000 1.6 9 0.2 9", "table"),
        ("nm n ± k ±\n500 1.5 9 0.1 9\n1000 1.6 9 0.2 9", "table"),
        ("nm,n,nm,k\n500,1.5,900,0.1\n1000,1.6,1100,0.3\n2000,1.7,,", "table"),
        ("cm-1,-eps1,eps2\n10000,-2.52,0.64\n5000,3,1", "table"),
        ("Wavelength,n,alpha\nnm,,1/um\n1000,1.6,2.513274123\n2000,2,0", "table"),
        ("# Column 1: k\n# Column 2: n\n# Column 3: wavelength (um)\n0.2 1.6 1\n0 2 2", "table"),
        ("um\tn\tk\n0.5\t1.5 0.1\n1 1.6\t0.2 Smith\n2\t1.7\t0.3", "table"),
    ],
)
def test_variants_of_the_formats(load, text, name):
    constants = load(text)
    assert (constants.format, constants.index(1, "um")) == (name, pytest.approx(1.6 + 0.2j))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("# permittivity of a glass\n" + ROWS, "line 1 .* may describe the columns"),
        ("# k, then n, of a glass\n" + ROWS, "line 1 .* may describe the columns"),
        ("# wavelengths are in nm\n" + ROWS, "line 1 .* may change a column"),
        ("Units = nm\nwl n k\n" + ROWS, "line 1 .* may change a column"),
        ("# Brechzahl Energie Dämpfung\n" + ROWS, "line 1 .* may describe the columns"),
        ("# Listed are n, mu and Energie.\n" + ROWS, "line 1 .* may describe the columns"),
        ("# extinction of a glass\n0.5 0.1\n1 0.2", "line 1 .* may describe the columns"),
        ("um n k\n" + ROWS + "k is multiplied by 1000", "line 5 .* may change a column"),
        ("# tabulated as n - 1\num n k\n" + ROWS, "line 1 .* may change a column"),
        ("um n k\n- - 1e-3\n" + ROWS, "line 1 .* does not name its columns clearly"),
        ("um log_n log_k\n" + ROWS, "line 1 .* does not name its columns clearly"),
        ("loss um n\n" + ROWS, "line 1 .* does not name its columns clearly"),
        ("um n alpha\n" + ROWS, "line 1 .* gives alpha none of the units"),
        ("wavelength (10^-7 m),n,k\n1,2,3", r"line 1 .* unknown unit '10\^-7 m'"),
        ("x\n1 2 3 0 0 = columns\num eps1 eps2\n" + ROWS, "line 3 .* disagrees with the format"),
        ("um n k\n" + ROWS + "3.0 1.8x 0.4", 'line 5 .* not a whole row.* file_skip = "5"'),
        ("um n k\n" + ROWS + "3.0 1.8 4 e-1", 'line 5 .* not a whole row.* file_skip = "5"'),
        ("um n k\n" + ROWS + ROWS.replace(" 1.", " 2."), "lines 2-4 and lines 5-7 both cover"),
        ("2 0.5 2 3\n1.5 0.1\n1.6 0.2", "has 3 steps, but 2 rows follow"),
        ("FORMAT*2*\nDATA1*1*500*1.5*0.1*", r"line 1 .* only SOPRA's FORMAT\*1"),
    ],
)
def test_what_is_not_understood_is_refused_even_with_a_unit(load, text, cause):
    with pytest.raises(SpecError, match=cause):
        load(text, file_unit="um")


def test_a_short_overlap_spoils_only_its_own_range(load):
    places = [1, 2, 3, 4, 5, 6, 4.5, 5.5, 6.5, 7, 8, 9, 10]
    constants = load("um n\n" + "".join(f"{x} {2 if i < 6 else 3}\n" for i, x in enumerate(places)))
    assert constants.index([2.5, 7.5], "um").tolist() == [2, 3]
    with pytest.raises(SpecError, match=r"lines 2-7 and lines 8-14 both cover 4\.5 to 6 um"):
        constants.index(5.2, "um")


def test_shuffled_rows_are_one_sample(load):
    places = np.random.default_rng(0).permutation(200) + 1
    constants = load("um n\n" + "".join(f"{x} {x + 1}\n" for x in places))
    assert constants.index(77.5, "um") == 78.5


def test_named_columns_overrule_the_text_and_may_have_a_factor(load):
    text = "# k is multiplied by 1000\nlambda (nm),q,y,z\n500,7,0.5,-100\n1000,7,0.6,-200"
    constants = load(text, file_columns=["wavelength", "skip", "n - 1", "-1e3*k"])
    assert constants.index(1, "um") == pytest.approx(1.6 + 0.2j)
    assert constants.columns == ("wavelength (nm)", "skip", "n-1", "-1000*k")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"file_columns": "um, n, ?"}, r"'\?' is not the name of a column"),
        ({"file_columns": "wavelength (ell), n, k"}, "'ell' is not a known unit"),
        ({"file_columns": "um, n"}, "line 2 .* more columns than the 2 expected"),
        ({"file_skip": "4-2"}, "file_skip = '4-2': it must be numbers of lines"),
        ({"file_skip": 99}, "names line 99, which is past its end"),
        ({"file_sheet": "Gold"}, "not a workbook"),
    ],
)
def test_bad_keys(load, keys, cause):
    with pytest.raises(SpecError, match=cause):
        load("um n k\n" + ROWS, **keys)


def test_trifles_earn_a_warning(load):
    with pytest.warns(UserWarning, match="line 1 counts 4 rows, but 3 were read"):
        assert load("4 3.3\n" + ROWS, "a.lnk").density == 3.3
    with pytest.warns(UserWarning, match=r"above and below line 5 \('Lee'\)"):
        load("um n k\n" + ROWS + "# Lee\n3 2 0")


def test_prose_does_not_overrule_a_named_format(load):
    text = "300 K glass\n# k was scaled to fit its permittivity\n# Source: J. K. Lee\n3 3.3\n"
    assert load(text + ROWS, "a.lnk").index(1, "um") == 1.6 + 0.2j


def test_round_off_in_the_permittivity_of_a_lossless_metal_is_zero(load):
    assert load("um eps1 eps2\n1 -4 -1e-16\n2 -9 0").index(1, "um") == 2j


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


GOLD = [["Gold; evaporated"], [], ["Wavelength\n(nm)", "n", "k"], [500, 1.5], [1000, 1.6, 0.2]]


def test_a_workbook_is_read_from_its_only_sheet_with_numbers(tmp_path):
    rows = [[None, *row] for row in [*GOLD, [2000, None, 0.4], [3000, "2.0", 0]]]
    constants = load_material(workbook(tmp_path / "a.xlsx", about=[["Text"]], data=rows))
    assert constants.format == "xlsx"
    assert constants.index([1, 2], "um") == pytest.approx([1.6 + 0.2j, 1.8 + 0.4j])


def test_one_of_several_sheets_has_to_be_chosen(tmp_path):
    path = workbook(tmp_path / "a.xlsx", gold=GOLD, glass=[["um", "n"], [1, 1.4], [2, 1.3]])
    with pytest.raises(SpecError, match=r"\['gold', 'glass'\] all hold numbers.* file_sheet"):
        load_material(path)
    with pytest.raises(SpecError, match="file_sheet = 'tin': its sheets are"):
        load_material(path, file_sheet="tin")
    assert load_material(path, file_sheet="glass").index(1, "um") == 1.4


def test_a_formula_counts_by_its_saved_result_and_is_no_gap_without_one(tmp_path):
    path = workbook(tmp_path / "a.xlsx", gold=[*GOLD, [2000, 1.7, "=C5*2"]])
    with pytest.raises(SpecError, match=r"line 6 .* '=C5\*2' where a finite number belongs"):
        load_material(path)
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"</f><v ?(/|></v)>", b"</f><v>0.4</v>", old.read(name)))
    assert load_material(tmp_path / "b.xlsx").index(2, "um") == 1.7 + 0.4j


@pytest.mark.parametrize(("size", "cause"), [(1, "no readable .xlsx"), (21e6, "limit of 20 MB")])
def test_other_archives_are_refused(tmp_path, size, cause):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("part", bytes(int(size)))
    with pytest.raises(SpecError, match=cause):
        load_material(tmp_path / "a.xlsx")
