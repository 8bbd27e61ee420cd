"""Check that treams, reading our tmat.h5 files, gets our cross sections.

treams needs an older SciPy, so this installs it into .venv-treams. It prints the largest
differences, and records treams's values in tests/data/treams.json for the test suite.

    .venv/bin/python tests/peers/check_treams.py
"""

import json
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

import numpy as np

from flows import run_sweep
from storage import open_sweep

HERE = Path(__file__).parent
ENVIRONMENT = HERE.parents[1] / ".venv-treams"
NAMES = ("C_ext", "C_sca", "C_ext_avg", "C_sca_avg")

# The tilted and the gyrotropic materials have no mirror plane and no reciprocity to hide a wrong
# sign, a transposed matrix or a swap of the two circular polarisations.
SPEC = {
    "tol": 1e-6,
    "wavelength": [500, 800],
    "length_unit": "nm",
    "medium_index": 1.33,
    "orientation_average": True,
    "t_matrix": True,
    "incidence": [
        "kz_ex",
        "kx_ez",
        {"name": "oblique", "theta": 40, "phi": 25, "polarization": ["theta", "lcp", "rcp"]},
        {"name": "elliptical", "theta": 115, "phi": -70, "polarization": [1, "0.4+0.7j"]},
    ],
    "geometry": {"name": "triaxial", "a_over_c": 0.5, "b_over_c": "2/3", "c": 120},
    "material": [
        {"name": "biaxial", "eps_r": "4+0.3j", "mu_r": 1.05, "alpha_x": 1.1, "alpha_y": 1.2},
        {"name": "tilted", "eps_r": 4, "alpha_x": 1.2, "alpha_y": 0.9, "euler": [20, 35, 50]},
        {
            "name": "gyrotropic",
            "eps": [["4+0.2j", "0.8j", 0], ["-0.8j", "3+0.1j", 0], [0, 0, 5]],
            "euler": [10, 30, 0],
        },
    ],
}


def treams_python():
    python = ENVIRONMENT / "bin" / "python"
    if not python.exists():
        venv.create(ENVIRONMENT, with_pip=True)
    packages = ["treams==0.4.7", "scipy<1.17", "h5py"]
    subprocess.run([python, "-m", "pip", "install", "--quiet", *packages], check=True)
    return python


def main():
    python, recorded, worst = treams_python(), {}, 0.0
    with tempfile.TemporaryDirectory() as folder:
        run_sweep(SPEC, f"{folder}/store.zarr", prefect=False, workers=1)
        ds = open_sweep(f"{folder}/store.zarr").squeeze("geometry").load()
        waves = np.stack([ds.k_hat, ds.e_hat.real, ds.e_hat.imag], axis=1).tolist()
        for name in ds.material.values:
            ours = ds.sel(material=name).transpose("wavelength", ...)
            (path,) = ours.ebcm.to_tmat(f"{folder}/{name}.tmat.h5")
            command = [python, HERE / "treams_reader.py", path, json.dumps(waves)]
            theirs = json.loads(subprocess.check_output(command))
            recorded[name] = {key: [point[key] for point in theirs["points"]] for key in NAMES}
            errors = {key: abs(recorded[name][key] / ours[key].values - 1).max() for key in NAMES}
            print(f"{name:<12}" + "  ".join(f"{key} {error:.1e}" for key, error in errors.items()))
            worst = np.max([worst, *errors.values()])
    if not worst <= SPEC["tol"]:
        sys.exit(f"treams differs by {worst:.1e}, more than tol = {SPEC['tol']:g}")
    source = f"treams {theirs['treams']} on our tmat.h5 files, by tests/peers/check_treams.py"
    record = {"source": source, "unit": "nm^2", "spec": SPEC, "cross_sections": recorded}
    # A few rows of a matrix that treams read, so that a change of convention cannot go unnoticed.
    rows = ds.t_matrix.sel(material="gyrotropic").values[-1, :2, :16]
    record["gyrotropic_rows"] = [[f"{value:.8g}" for value in row] for row in rows]
    (HERE.parent / "data" / "treams.json").write_text(json.dumps(record, indent=1) + "\n")


if __name__ == "__main__":
    main()
