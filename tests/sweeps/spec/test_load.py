import json

import pytest

from sweeps import Spec, SpecError, load_spec
from sweeps.grid import resolve
from sweeps.limits import MAX_SPEC_BYTES

CLEAN = """\
# Größe in µm
tol = 1e-4
k0c = [0.0015, 2]

[[geometry]]
name = "Stäbchen"
a_over_c = 0.5
b_over_c = "2/3"

[[material]]
eps_r = "2+0.2j"
mu_r = -1.5
"""


def read(tmp_path, content, name="spec.toml"):
    path = tmp_path / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_spec(path)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp1250"]
)
def test_encodings_and_line_ends_change_nothing(tmp_path, encoding, end):
    assert read(tmp_path, CLEAN.replace("\n", end).encode(encoding)) == read(tmp_path, CLEAN)


@pytest.mark.parametrize(
    ("clean", "written"),
    [
        ('"2+0.2j"', '"2+0.2i"'),
        ('"2+0.2j"', '"2 + 0.2j"'),
        ('"2+0.2j"', '"2(1+0.1i)"'),
        ('"2+0.2j"', "2 + 0.2i  # unquoted"),
        ('"2+0.2j"', "2(1+0.1i)"),
        ('"2+0.2j"', "“2+0.2j”"),
        ('"2/3"', "2/3"),
        ("-1.5", '"−1.5"'),
        ("-1.5", "−1.5"),
        ("0.0015", '"1.5D-3"'),
        ("0.0015", "1.5D-3"),
        ("[0.0015, 2]", "[\n  .0015,\n  2.\n]"),
        ("tol = ", "tol\xa0=\xa0"),
        ("[[geometry]]", "[geometry]"),
    ],
)
def test_numbers_as_people_write_them(tmp_path, clean, written):
    assert read(tmp_path, CLEAN.replace(clean, written)) == read(tmp_path, CLEAN)


def test_a_name_survives_decomposed_accents_and_a_stray_byte(tmp_path):
    written = b"# caf\xe9\n" + CLEAN.replace("ä", "a\u0308").encode()
    assert read(tmp_path, written) == read(tmp_path, CLEAN)


def test_a_name_in_an_unknown_code_page_is_not_garbled(tmp_path):
    text = CLEAN.replace("Größe", "size").replace("Stäbchen", "стержень")
    with pytest.raises(SpecError, match="save the file as UTF-8"):
        read(tmp_path, text.encode("cp1251"))


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("tol = 0,001", "decimal point"),
        ("method = volume", "quotes"),
        ("cross_check = True", "lower case"),
        (r'file = "C:\data\gold.csv"', "Windows path"),
        ("tol: 0.001", "key = value"),
    ],
)
def test_a_syntax_error_shows_its_line_and_remedy(tmp_path, line, hint):
    with pytest.raises(SpecError, match=rf"(?s)line 2.*{hint}"):
        read(tmp_path, f"k0c = 1\n{line}\n")


def test_file_dict_json_and_object_are_one_spec(tmp_path):
    spec = read(tmp_path, CLEAN)
    plain = spec.model_dump(mode="json")
    assert load_spec(plain) == Spec(**plain) == load_spec(spec) == spec
    assert read(tmp_path, json.dumps(plain), "spec.json") == spec


def test_material_files_are_relative_to_the_spec(tmp_path, monkeypatch):
    (tmp_path / "project" / "data").mkdir(parents=True)
    (tmp_path / "project/data/m.csv").write_text("nm,n\n400,1.5\n600,1.7\n")
    text = "wavelength = 500\nlength_unit = 'nm'\ngeometry = {a_over_c = 1, b_over_c = 1, c = 9}\n"
    (tmp_path / "project/spec.toml").write_text(text + r"material = {file = 'data\m.csv'}")
    monkeypatch.chdir(tmp_path)
    spec = load_spec("project/spec.toml")
    monkeypatch.chdir("/")
    assert resolve(spec).point(0, 0, 0).material.eps_r == pytest.approx(1.6**2)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PK\x03\x04", "spreadsheet"),
        (b"k0c = 1\x00 and more text", "not a text file"),
        (b"#" * (MAX_SPEC_BYTES + 1), "limit of 2 MB"),
        (b"k0c = " + b"[" * 5000, "nested too deeply|cannot be read"),
        (b'{"k0c": 1, "k0c": 2}', "given twice"),
        (b"", "geometry: it is missing"),
    ],
    ids=range(6),
)
def test_files_that_are_no_spec(tmp_path, content, cause):
    with pytest.raises(SpecError, match=cause):
        read(tmp_path, content)


def test_a_mistyped_path_gets_a_suggestion(tmp_path):
    read(tmp_path, CLEAN)
    with pytest.raises(SpecError, match=r"no such file. Did you mean spec.toml\?"):
        load_spec(tmp_path / "sepc.toml")
