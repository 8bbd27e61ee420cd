"""Known constants, written in random layouts, are read rightly or refused.

Set EBCM_TEST_LAYOUTS for more layouts than the suite has time for.
"""

import os
import random
from collections import Counter

import numpy as np
import pytest

from sweeps import SpecError, load_material

LAYOUTS = int(os.environ.get("EBCM_TEST_LAYOUTS", "2000"))
MICRONS = np.array([0.4, 0.5, 0.625, 0.8, 1.0, 1.25, 2.0, 2.5])

# By unit: the column from micrometres, and headings that do and do not state the unit.
SPECTRAL = {
    "um": (lambda w: w, "wave(um)|Wavelength (µm)|lambda [mu]|wl_um|microns|lambda|x"),
    "nm": (lambda w: w * 1e3, "Wavelength (nm)|λ/nm|wavelength in nm|nm|Longueur (nm)|Wavelength"),
    "eV": (lambda w: 1.23984198433 / w, "Energy (eV)|E/eV|Photon energy [eV]|eV|Energie|E"),
    "cm-1": (lambda w: 1e4 / w, "Wavenumber (cm-1)|cm-1|nu [1/cm]|wavenumber"),
    "Hz": (lambda w: 2.99792458e14 / w, "frequency (Hz)|f/Hz|freq"),
}
# By quantity: its two columns from the index and the wavelength, and pairs of headings for them.
QUANTITIES = {
    "n": (
        lambda m, w: (m.real, m.imag),
        "n;k|N;K|Re(n);Im(n)|Re m;Im m|n';n''|Film_n;Film_k|Au n;Au k|n_o;k_o|real;imag"
        "|Refractive index;Extinction coefficient|Brechzahl;Dämpfung",
    ),
    "n - 1": (
        lambda m, w: (m.real - 1, m.imag),
        "n-1;k|n - 1;k|Re(n)-1;Im(n)|Re(m-1);Im(m-1)|(n-1);k|n minus 1;k|n−1;k|Film_n-1;Film_k"
        "|refractivity;k",
    ),
    "eps": (
        lambda m, w: ((m**2).real, (m**2).imag),
        "eps1;eps2|e1;e2|ε₁;ε₂|eps';eps''|Re(eps);Im(eps)|eps_re;eps_im|Si_e1;Si_e2|real;imag"
        "|Re eps;Im eps|real permittivity;imaginary permittivity|eps-1;eps-2|DK1;DK2",
    ),
    "eps - 1": (
        lambda m, w: ((m**2).real - 1, (m**2).imag),
        "eps_1-1;eps_2|Re(eps-1);Im(eps)|eps1 - 1;eps2|Re(eps)-1;Im(eps)|eps-1;Im(eps)"
        "|Re(chi);Im(chi)",
    ),
    "alpha": (
        lambda m, w: (m.real, 4e4 * np.pi * m.imag / w),
        "n;alpha (1/cm)|n;absorption coefficient (cm-1)|n;α [cm⁻¹]|n;alpha|n;k (1/cm)|n;k cm-1"
        "|n;abs|n;Extinction coefficient (1/cm)|n;mu|index;attenuation per cm",
    ),
    "1000 k": (
        lambda m, w: (m.real, 1e3 * m.imag),
        "n;k*1000|n;k x 1e3|n;1000 k|n;k (10^-3)|n;10^3 k|n;k_1e3|n;k times 1000",
    ),
}
TITLES = [
    "Made-up glass",
    "A 20 nm film at 300 K",
    "Smith, Jones and Lee, Appl. Opt. 12, 345 (1973)",
    "measured 2020-03-04",
    "Optical constants of sample 7",
    "12 34 batch code",
    "----------",
    "",
]
NOTES = ["Smith 1998", "(extrapolated)", "Appl. Opt. 37, 5291", "# ok", "see ref. 3", "*"]
SEPARATORS = [[","], [", "], [";"], ["\t"], [" "], ["    "], [" | "], ["\t", " "], ["\t", "\t\t"]]


def layout(rng):
    """Return the text of a file, its keys, the index that it holds, and its quantity."""
    index = rng.uniform(1.1, 3) + 0.1 * MICRONS + 1j * rng.uniform(0.01, 0.5) * MICRONS
    unit, quantity = rng.choice(list(SPECTRAL)), rng.choice(list(QUANTITIES))
    names = [rng.choice(SPECTRAL[unit][1].split("|"))]
    names += rng.choice(QUANTITIES[quantity][1].split("|")).split(";")
    values = [SPECTRAL[unit][0](MICRONS), *QUANTITIES[quantity][0](index, MICRONS)]
    columns = list(zip(names, values, strict=True))
    style = rng.choice(["plain"] * 3 + ["comment"] * 2 + ["colon", "sentence", "numbered", "none"])
    if style == "none" and quantity != "n":  # nothing could tell such a file from n and k
        style = "plain"
    if style != "none":
        if rng.random() < 0.3:
            rng.shuffle(columns)
        for name in rng.sample(["dn", "k_err", "error", "R", "T (K)"], rng.choice([0, 0, 0, 1, 2])):
            columns.insert(rng.randint(1, len(columns)), (name, 0.01 + 0.003 * MICRONS))

    separators = rng.choice(SEPARATORS)
    comma = separators[0] in ";\t" and rng.random() < 0.3

    def joined(cells):
        return cells[0] + "".join(rng.choice(separators) + cell for cell in cells[1:])

    names, mark = [name for name, _ in columns], rng.choice(["# ", "% ", "! ", "#"])
    lines = [rng.choice([mark, ""]) + title for title in rng.sample(TITLES, rng.randint(0, 3))]
    lines += {
        "plain": [joined(names)],
        "comment": [mark + rng.choice([joined(names), " ".join(names), ", ".join(names)])],
        "colon": [f"{mark}Data: {', '.join(names)}"],
        "sentence": [f"{mark}Listed are {', '.join(names[:-1])} and {names[-1]}."],
        "numbered": [f"{mark}Column {i}: {name}" for i, name in enumerate(names, 1)],
        "none": [],
    }[style]
    lines += rng.choice([[], [], [], [mark + rng.choice(TITLES)]])
    spelling, noted = rng.choice(["{:.10g}", "{:.9E}", "{:.10f}"]), rng.choice([0, 0, 0.2, 1])
    rows = []
    for row in zip(*(column for _, column in columns), strict=True):
        cells = [spelling.format(x).replace(".", "," if comma else ".") for x in row]
        rows.append(joined(cells + [rng.choice(NOTES)] * (rng.random() < noted)))
    lines += rows[:: rng.choice([1, -1])] + rng.choice([[], [], ["", "End of data"]])
    return "\n".join(lines), rng.choice([None, unit]), index, quantity


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_random_layouts_are_read_rightly_or_refused(tmp_path):
    read, misread = Counter(), []
    for seed in range(LAYOUTS):
        text, unit, index, quantity = layout(random.Random(seed))
        (tmp_path / "table.txt").write_text(text, "utf-8")
        try:
            constants = load_material(tmp_path / "table.txt", file_unit=unit)
        except SpecError as error:
            assert "line" in str(error), f"{error}\n{text}"
            assert "file_" in str(error), f"{error}\n{text}"
            continue
        # A file that loads must hold every row: a wrong range is a misreading too.
        whole = np.allclose(constants.wavelength_range("um"), MICRONS[[0, -1]], rtol=1e-9, atol=0)
        if whole and np.allclose(constants.index(MICRONS, "um"), index, rtol=1e-7, atol=0):
            read[quantity] += 1
        else:
            misread.append(f"seed {seed}, file_unit {unit}: {constants}\n{text}")
    print(f"{read.total()} read {dict(read)}, {len(misread)} misread, of {LAYOUTS}")
    assert not misread, "\n\n".join(misread[:5])
    # To refuse everything would be no answer.
    for quantity in QUANTITIES.keys() - {"1000 k"}:
        assert read[quantity] > LAYOUTS / len(QUANTITIES) / 10
