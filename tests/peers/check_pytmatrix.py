"""Record pytmatrixc's canted spheroids and radar variables in tests/data/pytmatrix.json.

.venv/bin/python -m tests.peers.check_pytmatrix
"""

import json
from importlib.metadata import version
from pathlib import Path

import numpy as np
from pytmatrix import orientation, tmatrix

from benchmarks import rain

INDEX, K0C, RATIO, ZENITH, THETA, PHI = 1.5 + 0.02j, 2, 1.6, 70, [110, 35], [180, 50]


def canted(std):
    peer = tmatrix.Scatterer(
        radius=RATIO ** (2 / 3), wavelength=2 * np.pi / K0C, m=INDEX, axis_ratio=RATIO, ddelt=1e-8
    )
    peer.ndgs, peer.n_alpha, peer.n_beta = 4, 24, 12
    peer.or_pdf, peer.orient = orientation.gaussian_pdf(std), orientation.orient_averaged_fixed
    matrices = []
    for theta, phi in zip(THETA, PHI, strict=True):
        peer.set_geometry((ZENITH, theta, 0, phi, 0, 0))
        matrices.append(peer.get_Z().tolist())
    peer.set_geometry((ZENITH, ZENITH, 0, 0, 0, 0))
    forward = peer.get_S()
    case = {"index": [INDEX.real, INDEX.imag], "k0c": K0C, "a_over_c": RATIO, "tilt_std": std}
    case |= {"zenith": ZENITH, "theta": THETA, "phi": PHI, "Z": matrices}
    return case | {"forward_S": np.stack([forward.real, forward.imag], -1).tolist()}


if __name__ == "__main__":
    truth = rain.theirs(**rain.FINEST)
    differences = rain.errors(rain.ours(), truth).max(axis=0)
    print(*(f"{name} {each:.0e}" for name, each in zip(rain.NAMES, differences, strict=True)))
    record = {
        "source": f"pytmatrixc {version('pytmatrixc')}, by tests/peers/check_pytmatrix.py",
        "canted": [canted(1), canted(20)],
        "rain": {
            "wavelength_mm": rain.WAVELENGTH,
            "index": [rain.INDEX.real, rain.INDEX.imag],
            "tilt_std": rain.CANTING,
            "settings": rain.FINEST,
            "cases": [
                {"D0_Nw_mu": case, "values": dict(zip(rain.NAMES, row.tolist(), strict=True))}
                for case, row in zip(rain.RAINS, truth, strict=True)
            ],
        },
    }
    (Path(__file__).parents[1] / "data" / "pytmatrix.json").write_text(json.dumps(record) + "\n")
