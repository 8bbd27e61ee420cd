"""Tables as people save them read like the clean one, or are refused with the cause."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from sweeps import SpecError
from sweeps.materials.files import read_optical_constants

# The threads of a Dask client from other tests draw random numbers, which Hypothesis would blame
# on a strategy.
pytestmark = pytest.mark.filterwarnings("error", "ignore:Do not use the `random` module")
ROWS = "400,1.5,0.1\n500,1.7,0.0015\n1250,2.0,0\n"
CLEAN = "wavelength (nm),n,k\n" + ROWS
SPACED = ROWS.replace(",", "  ")
GERMAN = ROWS.replace(",", ";").replace(".", ",")
WANTED = np.array([400, 425, 500, 1000, 1250])
EXPECTED = [1.5 + 0.1j, 1.55 + 0.075375j, 1.7 + 0.0015j, 1.9 + 0.0005j, 2]


def index(tmp_path, content, unit=None, name="table.csv"):
    path = tmp_path / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_optical_constants(path, unit).index(WANTED, "nm")


def converted(header, first):
    rows = (row.partition(",") for row in ROWS.splitlines())
    return header + "".join(f"\n{first(float(nm))!r},{rest}" for nm, _, rest in rows)


MICRONS = converted("λ (µm),n,k", lambda nm: nm / 1000)
FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "aligning tabs": "wavelength (nm)\tn\tk\n"
    + ROWS.replace(",1.", "\t\t1.").replace(",2.", "\t\t2.").replace(",", "\t"),
    "spaces": "  Wavelength (nm)   n   k\n" + SPACED,
    "spaces in every heading": "Wavelength in nm Refractive index Extinction coefficient\n"
    + SPACED,
    "comma and space": CLEAN.replace(",", ", "),
    "semicolons with decimal commas": "Wellenlänge [nm];n;k\n" + GERMAN,
    "tabs with decimal commas": "nm\tn\tk\n" + GERMAN.replace(";", "\t"),
    "spaces with decimal commas": "nm n k\n" + GERMAN.replace(";", " "),
    "quoted decimal commas": 'nm,n,k\n400,"1,5","0,1"\n500,"1,7","0,0015"\n1250,2,0',
    "all quoted": "\n".join('"' + row.replace(",", '","') + '"' for row in CLEAN.splitlines()),
    "thousands with a point": "nm;n;k\n" + GERMAN.replace("1250", "1.250"),
    "thousands with a comma": CLEAN.replace("1250", '"1,250.0"'),
    "thousands with a space": "nm;n;k\n" + GERMAN.replace("1250", "1\u202f250"),
    "title and blank rows": "Gold, 20 nm film\n\nSample,3,2020\n,,\n" + CLEAN.replace("\n", "\n\n"),
    "title that names n and k": "Optical constants n and k of gold\n" + CLEAN,
    "Excel's separator line": "sep=;\nnm;n;k\n" + GERMAN,
    "footer": CLEAN + "\nSource: Johnson and Christy 1972\n3 rows",
    "comments": "# lambda[nm] n k\n" + SPACED.replace("\n", " # ok\n% note\n"),
    "header after a colon": "# Columns: wavelength/nm, n, k\n" + SPACED,
    "header at the end of prose": "# The columns are wavelength (nm), n, k\n" + SPACED,
    "unit after a spaced stroke": "Wavelength / nm,n,k\n" + ROWS,
    "upper case": CLEAN.upper(),
    "underscored unit": "wavelength_nm,n,k\n" + ROWS,
    "units in a row of their own": "Wavelength,n,k\n(nm),-,-\n" + ROWS,
    "long names": "Wavelength [nm],Refractive index n,Extinction coefficient k\n" + ROWS,
    "parts of the index": "Longueur d'onde (nm),Re(n),Im(n)\n" + ROWS,
    "descending": "nm,n,k\n" + "\n".join(ROWS.splitlines()[::-1]),
    "a repeated row": CLEAN + "500,1.7,0.0015",
    "other column order": "k,n,lambda (nm)\n0.1,1.5,400\n0.0015,1.7,500\n0,2,1250",
    "row numbers and notes": ",nm,n,k,note\n0,400,1.5,0.1,a\n1,500,1.7,0.0015,\n2,1250,2,0,b c",
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "a gap in one column": CLEAN.replace("500,", "450,1.6,\n460,,\n500,"),
    "Fortran exponents": CLEAN.replace("0.0015", "1.5D-3"),
    "Unicode minus": CLEAN.replace("0.0015", "1.5e−3"),
    "n and k in two blocks": "nm,n\n400,1.5\n500,1.7\n1250,2\n\nnm,k\n400,0.1\n500,0.0015\n1250,0",
    "micrometres": MICRONS,
    "microns": converted("Wavelength (Microns),n,k", lambda nm: nm / 1000),
    "ångströms": converted("Wavelength (Å),n,k", lambda nm: nm * 10),
    "eV": converted("Photon Energy (EV),n,k", lambda nm: 1239.841984332 / nm),
    "cm-1": converted("Wavenumber (cm-1),n,k", lambda nm: 1e7 / nm),
    "cm⁻¹": converted("ν (cm⁻¹),n,k", lambda nm: 1e7 / nm),
    "1/cm": converted("wavenumber 1/cm,n,k", lambda nm: 1e7 / nm),
    "THz": converted("f/THz,n,k", lambda nm: 299792.458 / nm),
    "permittivity": "nm,eps',eps''\n400,2.24,0.3\n500,2.88999775,0.0051\n1250,4,0",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_linear_interpolation(tmp_path, form):
    assert index(tmp_path, FORMS[form]) == pytest.approx(EXPECTED, abs=1e-9)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "cp1251", "mac-roman"]
)
def test_encodings_and_line_ends(tmp_path, encoding, end):
    text = MICRONS.replace("λ", "Wavelength").replace("\n", end)
    assert index(tmp_path, text.encode(encoding)) == pytest.approx(EXPECTED)


@pytest.mark.parametrize(
    "text", [ROWS, SPACED, GERMAN, "wl,n,k\n" + ROWS, "A 20 nm film\n" + SPACED]
)
def test_a_missing_unit_is_never_guessed(tmp_path, text):
    with pytest.raises(SpecError, match=r"none is guessed. Set file_unit"):
        index(tmp_path, text)
    assert index(tmp_path, text, "nm") == pytest.approx(EXPECTED)


def test_lnk_files_are_in_micrometres(tmp_path):
    text = "# lambda[um] n k\n 3 3.27\n 0.4 1.5 0.1\n 0.5 1.7 1.5D-3\n 1.25 2 0\n"
    assert index(tmp_path, text, name="a.lnk") == pytest.approx(EXPECTED)
    with pytest.raises(SpecError, match="line 2 counts 5 rows, but 3 were read"):
        index(tmp_path, text.replace(" 3 ", " 5 "), name="a.lnk")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no rows of numbers"),
        (CLEAN.replace("1250", "1200"), "1250 nm is outside .* covers 400 to 1200 nm"),
        (CLEAN.replace("1.7", "nan"), "line 3 .* 'nan' where a finite number belongs"),
        ("nm n k\n" + SPACED.replace("1.7", "1.7x"), "line 3 .* not a whole row"),
        (CLEAN.replace(",0.0015", ""), "line 3 .* no value for k"),
        (CLEAN.replace("500", "0"), "line 3 .* above zero"),
        (CLEAN.replace("1.7", "-1.7"), "n must be a real number, zero or above"),
        (CLEAN + "500,1.9,0", "different values at 0.5 um"),
        (CLEAN.replace(".", ","), "more columns than the 3 expected. With decimal commas"),
        ("nm;n;k\n" + GERMAN.replace("1,7", "1.7"), "line 3 .* decimal point and line 2"),
        ("nm,n,loss\n" + ROWS, "does not name its columns clearly"),
        ("nm,real,imag\n" + ROWS, "does not name its columns clearly"),
        ("nm,n,k (cm-1)\n" + ROWS, "does not name its columns clearly"),
        ("nm n k (cm-1)\n" + SPACED, "does not name its columns clearly"),
        ("nm,n,k\n400,1,\n1250,1,", "its column k is empty"),
        (CLEAN.replace("500", "#VALUE!"), "line 3 .* '#VALUE!' where a finite number belongs"),
        ("nm,n,n\n" + ROWS, "names n twice"),
        ("nm,k\n400,1\n1250,1", "no refractive index n"),
        ("wavelength (furlong),n,k\n" + ROWS, "unknown unit 'furlong'"),
        ("energy (nm),n,k\n" + ROWS, "energy cannot be in nm"),
        (ROWS.replace("\n", ",1\n"), "4 columns and no header"),
    ],
)
def test_refusal_names_the_cause(tmp_path, text, cause):
    with pytest.raises(SpecError, match=cause):
        index(tmp_path, text)


@pytest.mark.parametrize(
    ("piece", "times", "limit"),
    [("1,", 10**7 + 1, "20 MB"), ("1,2\n", 250_001, "250,000 lines"), ("1,", 5001, "10,000 char")],
)
def test_limits(tmp_path, piece, times, limit):
    with pytest.raises(SpecError, match=f"limit of {limit}"):
        index(tmp_path, piece * times)


def test_a_given_unit_must_not_contradict_the_file(tmp_path):
    with pytest.raises(SpecError, match="the file is in nm, but file_unit = 'um'"):
        index(tmp_path, CLEAN, "um")


FOLDER = Path(__file__).parents[2] / "data" / "layouts"
LAYOUTS = [path.read_text("utf-8") for path in sorted(FOLDER.rglob("*.*"))]
ENTRY = """\
DATA:
  - type: formula 2
    wavelength_range: 0.3 2.5
    coefficients: 0 1.04 0.006
  - type: tabulated k
    data: |
        0.3 1e-6
        2.5 2e-6
"""


@settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=900,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    st.sampled_from([*FORMS.values(), *[ENTRY] * 10, *LAYOUTS]),
    st.lists(
        st.tuples(
            st.floats(0, 1),
            st.integers(0, 8),
            st.binary(max_size=3) | st.text('0129.,;e-\t\n "#nk:[&*', max_size=5).map(str.encode),
        ),
        max_size=3,
    ),
    st.sampled_from([None, "nm", "eV"]),
    st.sampled_from(["a.csv", "a.lnk"]),
)
def test_any_damage_gives_finite_values_or_our_error(tmp_path, text, edits, unit, name):
    data = text.encode()
    for where, removed, inserted in edits:
        at = int(where * len(data))
        data = data[:at] + inserted + data[at + removed :]
    try:
        values = index(tmp_path, data, unit, name)
    except SpecError as error:
        assert name in str(error)
    else:
        assert np.isfinite(values).all()
        assert (values.real >= 0).all()
