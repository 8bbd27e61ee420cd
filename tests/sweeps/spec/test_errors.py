"""A bad spec is refused with the key, the value and what is allowed."""

import math
import tracemalloc

import numpy as np
import pytest

from sweeps import Spec, SpecError
from sweeps.grid import resolve

SHAPE = {"a_over_c": 0.5, "b_over_c": 0.75}
BASE = {"k0c": 1, "geometry": [SHAPE], "material": [{"eps_r": 2}]}
PHYSICAL = {"k0c": None, "wavelength": 500, "length_unit": "nm", "geometry": SHAPE | {"c": 50}}


def span(num, start=1, stop=2, **more):
    return {"start": start, "stop": stop, "num": num, **more}


def shape(**keys):
    return {"geometry": [SHAPE | keys]}


def material(**keys):
    return {"material": [keys]}


def lorentz(**keys):
    return material(drude_lorentz={"unit": "cm-1", "oscillators": [{"strength": 1, **keys}]})


CASES = [
    ({"k0c": [3, {"start": 1, "stop": 2}]}, "k0c[1].num: it is missing: a range needs num or step"),
    ({"k0c": [3, span(2.5)]}, "k0c[1].num = 2.5: it must be a whole number"),
    ({"k0c": [span(3, start=-1), 3]}, "k0c[0].start = -1"),
    ({"k0c": [span(3, nmu=1)]}, "k0c[0].nmu = 1: unknown key. Did you mean num?"),
    ({"k0c": [span(3), 2]}, "k0c has the duplicate value 2"),
    (material(eps_r=2, euler=[0, [5, span(0)], 0]), "material[0].euler[1][1].num = 0"),
    ({"tolerance": 1}, "tolerance = 1: unknown key. Did you mean tol?"),
    ({"wavelenght": 5}, "Did you mean wavelength?"),
    (material(esp_r=2), "material[0].esp_r = 2: unknown key. Did you mean eps_r?"),
    (shape(A_over_C=1), "Did you mean a_over_c?"),
    ({"k0c": {"start": 1, "stop": 2, "nmu": 3}}, "k0c.nmu = 3: unknown key. Did you mean num?"),
    ({"incidence": [{"theta": 1, "polarisation": "lcp"}]}, "Did you mean polarization?"),
    (material(eps_r=2, tol=1e-4), "material[0].tol = 0.0001: it is a top-level key"),
    ({"tol": 0.5}, "tol = 0.5: it must be a real number from 1e-12 to 0.1"),
    ({"method": "volme"}, "Did you mean volume?"),
    ({"cross_check": "maybe"}, "cross_check = 'maybe': it must be a valid boolean"),
    ({"memory_limit_gb": 0}, "memory_limit_gb = 0: it must be a real number above zero"),
    ({"k0c": math.nan}, "k0c = nan: it must be finite"),
    ({"k0c": 0}, "k0c = 0: it must be a real number above zero"),
    ({"k0c": [1, -2]}, "k0c[1] = -2: it must be a real number above zero"),
    ({"k0c": "1,5"}, "a comma is ambiguous"),
    ({"k0c": []}, "k0c = []: a list must hold from 1"),
    ({"k0c": [1, 2, 1]}, "k0c has the duplicate value 1"),
    ({"k0c": span(3, start=0)}, "k0c.start = 0.0: it must be a real number above zero"),
    ({"k0c": span(2.5)}, "k0c.num = 2.5: it must be a whole number"),
    ({"k0c": span(1)}, "k0c.num = 1: it takes at least 2"),
    ({"k0c": span(None, step=-1)}, "k0c.step = -1.0: it must lead from start to stop"),
    ({"k0c": 600}, "k0c = 600: for a_over_c=0.5 b_over_c=0.75 the size parameter"),
    ({"k0c": None}, "a spec needs k0c, or wavelength"),
    ({"wavelength": 5}, "wavelength = 5.0: it cannot be given together with k0c"),
    (shape(a_over_c=-1), "geometry[0].a_over_c = -1: it must be a real number above zero"),
    (shape(a_over_c=[1, 1e5]), "geometry[0]: a_over_c = 100000.0: it must be from"),
    (shape(c=5), "geometry[0].c = 5.0: it needs wavelength"),
    (shape(a_over_c=[1, 2], b_over_c=[1, 2, 3], zip=True), "a_over_c has 2, b_over_c has 3"),
    ({"geometry": [{"a_over_c": 1}]}, "geometry[0].b_over_c: it is missing"),
    ({"geometry": [SHAPE | {"name": "x"}] * 2}, "geometry has the duplicate label 'x'"),
    (material(name="m", eps_r=[2, 2]), "material has the duplicate label 'm eps_r=2'"),
    ({"incidence": ["canonical", "kz_ex"]}, "incidence has the duplicate label 'kz_ex'"),
    ({"incidence": "kz_ez"}, "incidence[0] = 'kz_ez': it must be one of canonical, kz_ex"),
    ({"incidence": {"k_hat": [0, 0, 1], "e_hat": [1, 0, 1]}}, "is not transverse"),
    ({"incidence": {"theta": 9, "polarization": [0, 0]}}, "Jones pair that is not zero"),
    ({"incidence": {"theta": 190}}, "incidence[0].theta = 190: it must be a real number from 0"),
    (material(eps_r=["2+1j", "2-0.1j", 3]), "exp(-iωt)"),
    (material(n=1.5, k=[0.1, -0.1]), "k = -0.1 is a negative imaginary part"),
    (material(eps={"xx": 2, "yy": 2, "zz": 2, "xy": [0, 1], "yx": [0, 1]}), "exp(-iωt)"),
    (material(eps_r=span(3, -1, 1)), "eps_r = 0j: its magnitude must be"),
    (material(eps_r="2+0.2k"), "material[0].eps_r = '2+0.2k': it must be a number such as"),
    (material(eps_r=2, n=1.5), "material[0].n = 1.5: it cannot be given together with eps_r"),
    (material(n=2, mu_r=2), "material[0].mu_r = 2.0: it goes only with eps_r or eps"),
    (material(eps=[2, 3]), "material[0].eps = [2, 3]: it must be a list of three principal"),
    (material(eps=[2, "x", 3]), "material[0].eps[1] = 'x'"),
    (material(eps=[[2, 3, 4]] * 3, zip=True), "three rows of three are one full tensor"),
    (material(eps_r=2, euler=[0, 30]), "material[0].euler = [0, 30]: it must be a list of three"),
    (material(name="nothing"), "a material needs one of eps_r, eps, n"),
    (material(eps=[2, 3, 4]) | {"method": "ebcm"}, "material[0]: method = 'ebcm' needs"),
    (material(eps_r=[2, "2+1j"]) | {"method": "orthogonalized"}, "lossless"),
    (material(file="gold.yml"), "it needs wavelength and length_unit"),
    ({"scattering_angles": 90, "orientation_average": False}, "orientation_average = false"),
    ({"fields": {"x": 1, "points": [[0, 0, 0]]}}, "fields.x = 1.0: it cannot be given together"),
    (PHYSICAL | {"length_unit": None}, "length_unit: it is missing"),
    (PHYSICAL | {"length_unit": "eV"}, "length_unit = 'eV': it must be one of angstrom, nm"),
    (PHYSICAL | {"geometry": SHAPE}, "geometry[0].c: it is missing"),
    (PHYSICAL | shape(radius=0), "geometry[0].radius = 0: it must be a real number above zero"),
    (PHYSICAL | {"wavelength": 1e-4}, "Are both the wavelength and the size in nm?"),
    (PHYSICAL | {"wavelength": 0.5}, "All lengths were read in nm."),
    ({"approximate_above": 50}, "approximate_above = 50.0: it goes only with approximate = true"),
    ({"approximate": True, "approximate_above": 0}, "approximate_above = 0: it must be a real"),
    (PHYSICAL | {"medium_index": "1.3+0.1j"}, "medium_index = '1.3+0.1j': it must be a real"),
    (PHYSICAL | material(file=["a", "b"]), "for one file per crystal axis, use files"),
    (PHYSICAL | material(drude_lorentz={"plasma": 9, "damping": 1}), "unit: it is missing"),
    (PHYSICAL | lorentz(resonance=20000, damping=0), "infinite at an undamped resonance"),
]


@pytest.mark.parametrize(("change", "message"), CASES, ids=[message[:40] for _, message in CASES])
def test_refusal(change, message):
    with pytest.raises(SpecError) as caught:
        resolve(BASE | change)
    assert message in str(caught.value)


def test_every_fault_is_reported_at_once():
    with pytest.raises(SpecError) as caught:
        Spec(**BASE | {"tol": 2} | shape(a_over_c=0))
    assert [line.split()[0] for line in str(caught.value).splitlines()] == [
        "tol",
        "geometry[0].a_over_c",
    ]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"k0c": span(10**12)}, "from 1 to 1,000,000"),
        ({"k0c": [span(10**6), 3]}, "it has 1,000,001 values; the limit is 1,000,000"),
        ({"k0c": range(1, 10**12)}, "from 1 to 1,000,000"),
        ({"k0c": np.broadcast_to(1.0, 10**9)}, "from 1 to 1,000,000"),
        ({"k0c": span(None, step=1e-12)}, "fewer than 1,000,000 steps"),
        (shape(a_over_c=span(10**6), b_over_c=span(10**6)), "the limit is 1,000,000"),
        (shape(a_over_c=span(10**6)) | {"k0c": span(11)}, "the limit is 10,000,000"),
        ({"incidence": {"theta": span(1000), "phi": span(1000)}}, "the limit is 10,000"),
        ({"fields": {"x": span(10**6), "z": span(10**6)}}, "the limit is 1,000,000"),
        ({"pattern": {"theta": span(10**6), "phi": span(10**6)}}, "one point's results"),
        ({"pattern": {"theta": span(10**5)}, "k0c": span(10**6)}, "the store would take"),
    ],
)
def test_input_past_a_limit_costs_no_memory(change, message):
    resolve(BASE)
    tracemalloc.start()
    try:
        with pytest.raises(SpecError, match=message):
            resolve(BASE | change)
        assert tracemalloc.get_traced_memory()[1] < 1e6
    finally:
        tracemalloc.stop()
