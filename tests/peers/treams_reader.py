"""Print, as JSON, the cross sections that treams finds in a tmat.h5 file.

This runs in treams's own environment. Arguments: the file, and a JSON list of waves, each
[k_hat, real part of e_hat, imaginary part of e_hat].
"""

import json
import sys
from importlib.metadata import version

import numpy as np
import treams
import treams.io

results = []
for matrix in treams.io.load_hdf5(sys.argv[1], lunit="nm"):
    fixed = []
    for k_hat, real, imag in json.loads(sys.argv[2]):
        wave = treams.plane_wave(
            matrix.ks[0].real * np.array(k_hat),
            (np.array(real) + 1j * np.array(imag)).tolist(),
            k0=matrix.k0,
            material=matrix.material,
            poltype=matrix.poltype,
        )
        fixed.append([float(value) for value in matrix.xs(wave.expand(matrix.basis))])
    sca, ext = zip(*fixed, strict=True)
    averages = {"C_sca_avg": float(matrix.xs_sca_avg), "C_ext_avg": float(matrix.xs_ext_avg)}
    results.append({"C_sca": sca, "C_ext": ext, **averages})
json.dump({"treams": version("treams"), "points": results}, sys.stdout)
