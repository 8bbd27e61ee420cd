"""RADMC-3D's files, read and checked as that program does it."""

import miepython
import numpy as np
import pandas as pd
import pytest

from ebcm_core import InputError
from flows import run_sweep
from sweeps import compute
from tests.support.command import ebcm

BASE = {"length_unit": "nm", "incidence": "kz_ex", "material": {"n": 1.5, "k": 0.005}}
RADIUS = 40 * 500 / (2 * np.pi)
LARGE = BASE | {"wavelength": [5000, 500], "geometry": {"aspect_ratio": 1, "radius": RADIUS}}


def numbers(path, *shapes):
    """Return the counts, and then tables of these shapes, which may name counts by their place."""
    lines = path.read_text().splitlines()
    while lines[0].startswith("#"):
        del lines[0]
    rows = [[float(word) for word in line.split()] for line in lines if line]
    counts = [int(rows.pop(0)[0]) for _ in range(2 if len(shapes) == 1 else 3)]
    tables = []
    for *places, columns in shapes:
        shape = [counts[place] for place in places]
        tables.append(np.reshape([rows.pop(0) for _ in range(np.prod(shape))], (*shape, columns)))
    assert not rows
    return counts[0], *tables


def scattering(path):
    """Return the opacities, the angles, Z, and the largest inconsistency."""
    version, table, angles, z = numbers(path, (1, 4), (2, 1), (1, 2, 6))
    mu = np.cos(np.radians(angles[:, 0]))
    assert (version, mu[0], mu[-1]) == (1, 1, -1)
    assert (
        (np.diff(mu) < 0).all() and (np.diff(table[:, 0]) > 0).all() and (table[:, 1:3] >= 0).all()
    )
    parts = np.pi * -np.diff(mu) * (z[:, :-1, 0] + z[:, 1:, 0])
    kappa, moment = parts.sum(axis=1), parts @ (mu[:-1] + mu[1:]) / 2
    return (
        table,
        angles[:, 0],
        z,
        np.abs([table[:, 2] / kappa - 1, table[:, 3] - moment / kappa]).max(),
    )


@pytest.mark.parametrize(
    "output",
    [
        {"expansion_coefficients": True},
        {"scattering_angles": {"start": 0, "stop": 180, "num": 181}},
    ],
    ids=["expansion", "181 even angles"],
)
def test_a_sphere_of_size_40_is_consistent_and_is_mies(tmp_path, output):
    paths = compute(LARGE | output).ebcm.opacities(3).ebcm.to_radmc3d(tmp_path / "big")
    assert [path.name for path in paths] == ["dustkappa_big.inp", "dustkapscatmat_big.inp"]
    table, angles, z, inconsistency = scattering(paths[1])
    assert inconsistency < 1e-4
    version, plain = numbers(paths[0], (1, 4))
    assert version == 3 and (plain == table).all()
    q_ext, q_sca, _, g = miepython.efficiencies_mx(1.5 - 0.005j, 40)
    per_mass = 3 / (4 * RADIUS * 1e-7 * 3)
    np.testing.assert_allclose(
        table[0], [0.5, (q_ext - q_sca) * per_mass, q_sca * per_mass, g], 1e-3
    )
    s1, s2 = miepython.S1_S2(1.5 - 0.005j, 40, np.cos(np.radians(angles[::20])), norm="one")
    one, two = abs(s1) ** 2, abs(s2) ** 2
    known = np.array([one + two, two - one, one + two, 2 * (s2 * s1.conj()).real]).T / 2
    assert (np.abs(z[0, ::20, :4] / table[0, 2] - known) < 2e-3 * known[:, :1]).all()


def test_a_spheroid_of_size_40_is_consistent_in_both_ways(tmp_path):
    spec = LARGE | {"geometry": {"aspect_ratio": 1.1, "c": RADIUS}, "expansion_coefficients": True}
    ds = compute(spec | {"scattering_angles": [0, 45, 90, 180]}).ebcm.opacities(3)
    (path,) = ds.ebcm.to_radmc3d(tmp_path / "dustkapscatmat_rod.inp")
    table, angles, z, inconsistency = scattering(path)
    assert inconsistency < 1e-4
    f = ds.scattering_matrix.sel(wavelength=5000, scattering_angle=90).squeeze().values
    at_90 = [np.interp(90, angles, column) for column in 4 * np.pi * z[1].T / table[1, 2]]
    np.testing.assert_allclose(
        at_90, f[[0, 0, 1, 2, 2, 3], [0, 1, 1, 2, 3, 3]], atol=1e-3 * f[0, 0]
    )
    with pytest.raises(InputError, match="does not resolve"):
        ds.drop_vars("expansion_coefficients").ebcm.to_radmc3d(tmp_path / "coarse")
    with pytest.raises(InputError, match="does not resolve"):
        ds.isel(expansion_degree=slice(30)).ebcm.to_radmc3d(tmp_path / "cut")
    assert list(tmp_path.iterdir()) == [path]


@pytest.fixture(scope="module")
def store(client, tmp_path_factory):
    spec = BASE | {
        "wavelength": [1000, 3000],
        "expansion_coefficients": True,
        "aligned": {"tilt_std": 20, "zenith": {"start": 0, "stop": 90, "step": 5}},
        "geometry": {
            "aspect_ratio": 0.5,
            "radius": {"start": 5, "stop": 100, "num": 12, "log": True},
        },
    }
    path = tmp_path_factory.mktemp("radmc") / "grains.zarr"
    run_sweep(spec, path, scheduler=client, prefect=False)
    return path


def test_the_command_writes_all_three_files_of_a_mixture(store, tmp_path):
    options = "--sizes", "power-law:-3.5,5,100", "--density", 3.3
    done = ebcm("export", store, "--out", tmp_path / "mrn.inp", *options)
    assert (done.status, done.err, len(done.out.split())) == (0, "", 3)
    table, *_, inconsistency = scattering(tmp_path / "dustkapscatmat_mrn.inp")
    assert inconsistency < 1e-4
    version, wavelengths, angles, factors = numbers(
        tmp_path / "dustkapalignfact_mrn.inp", (1, 1), (2, 1), (1, 2, 2)
    )
    assert (version, *wavelengths[:, 0], *angles[[0, -1], 0]) == (1, *table[:, 0], 0, 90)
    np.testing.assert_allclose(factors[:, 0, 0], factors[:, 0, 1], rtol=1e-9)
    assert (factors[:, -1, 0] > 1.3 * factors[:, -1, 1]).all()  # discs absorb in their plane
    over_angles = -np.trapezoid(factors.mean(axis=2), np.cos(np.radians(angles[:, 0])))
    np.testing.assert_allclose(over_angles, 1, atol=2e-3)

    assert ebcm("export", store, "--out", tmp_path / "mrn.csv", *options).status == 0
    rows = pd.read_csv(tmp_path / "mrn.csv")
    np.testing.assert_allclose(rows.kappa_abs_avg, table[:, 1])
    assert {"lidar_ratio", "lidar_ratio_error", "area_coverage", "effective_radius"} <= set(rows)


def test_the_command_warns_of_a_distribution_beyond_the_sweep(store, tmp_path):
    done = ebcm("export", store, "--out", tmp_path / "a.nc", "--sizes", "lognormal:80,1.5")
    assert done.status == 3 and "Warning: The converged particles cover too little" in done.err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--density", 3], "geometry has 12 values"),
        (["--sizes", "gamma:30,0.05"], "--density"),
        (["--sizes", "normal:1,2"], "write one of"),
        (["--sizes", "lognormal:1"], "MEDIAN,GEOMETRIC_STD"),
        (["--shapes", "cde3"], "cde2-ordered"),
        (["--select", "wavelength=1000", "--density", 3], "two wavelengths"),
    ],
)
def test_refusals(store, tmp_path, options, cause):
    done = ebcm("export", store, "--out", tmp_path / "x.inp", *options)
    assert done.status and cause in done.err


ALIGNED = BASE | {"wavelength": [1000, 3000], "geometry": {"aspect_ratio": 0.5, "radius": 100}}


def factors(tmp_path, zeniths, radius=100):
    """Return the alignment's angles and factors, and the sweep."""
    geometry = {"aspect_ratio": 0.5, "radius": radius}
    more = {"aligned": {"zenith": zeniths}, "expansion_coefficients": True, "geometry": geometry}
    ds = compute(ALIGNED | more).ebcm.opacities(3)
    *_, path = ds.ebcm.to_radmc3d(tmp_path / "grain", overwrite=True)
    *_, angles, table = numbers(path, (1, 1), (2, 1), (1, 2, 2))
    return angles[:, 0], table, ds


@pytest.mark.filterwarnings("error")
def test_four_zenith_angles_give_the_polarisation_between_them(tmp_path):
    angles, table, _ = factors(tmp_path, [0, 30, 60, 90])
    solved = factors(tmp_path, [0, 15, 45, 75, 90])[2].absorption_vector.squeeze()
    for zenith in 15, 45, 75:
        across, along = (np.interp(zenith, angles, column) for column in table[0].T)  # as RADMC-3D
        total, polarised = solved.sel(wavelength=1000, zenith=zenith).values[:2]
        assert (along - across) / (along + across) == pytest.approx(polarised / total, rel=5e-3)


def test_too_few_zenith_angles_for_a_large_grain_give_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="2 zenith angles are too few .* wavelength = 1000"):
        factors(tmp_path, [0, 90], radius=400)


def test_the_alignment_file_is_never_written_without_the_scattering_matrix(tmp_path):
    spec = ALIGNED | {"aligned": {"zenith": [0, 30, 60, 90]}, "orientation_average": True}
    ds = compute(spec).ebcm.opacities(3)
    with pytest.warns(UserWarning, match="dustkapalignfact_a.inp is not written"):
        assert ds.ebcm.to_radmc3d(tmp_path / "a") == list(tmp_path.iterdir())
    with pytest.raises(InputError, match="expansion_coefficients = true"):
        ds.ebcm.to_radmc3d(tmp_path / "dustkapalignfact_a.inp")
    ds = compute(spec | {"expansion_coefficients": True}).ebcm.opacities(3)
    paths = ds.ebcm.to_radmc3d(tmp_path / "dustkapalignfact_b.inp")
    assert [path.name for path in paths] == ["dustkapscatmat_b.inp", "dustkapalignfact_b.inp"]


def test_an_export_of_a_small_part_of_the_mass_says_so_in_its_status_and_header(store, tmp_path):
    options = "--sizes", "power-law:-3.5,5,1e6", "--density", 3.3
    done = ebcm("export", store, "--out", tmp_path / "dustkappa_a.inp", *options)
    expected = f"{(100**0.5 - 5**0.5) / (1e3 - 5**0.5):.1%} of its volume"
    assert done.status == 3 and expected in done.err
    assert expected in (tmp_path / "dustkappa_a.inp").read_text().partition("# WARNING:")[2]


def test_textbook_grains_on_30_radii_export_their_opacities_without_a_warning(client, tmp_path):
    radii = {"start": 5, "stop": 250, "num": 30, "log": True}
    spec = BASE | {"wavelength": [200, 550, 2200], "orientation_average": True}
    spec |= {"geometry": {"aspect_ratio": 1, "radius": radii}, "material": {"n": 2, "k": 1}}
    run_sweep(spec, tmp_path / "mrn.zarr", scheduler=client, prefect=False)
    command = "export", tmp_path / "mrn.zarr", "--sizes", "power-law:-3.5,5,250", "--density", 3.3
    done = ebcm(*command, "--out", tmp_path / "mrn.inp")
    assert (done.status, done.err) == (0, "")
    fine = np.geomspace(5, 250, 800)
    ext, sca, _, _ = miepython.efficiencies_mx(2 - 1j, 2 * np.pi * fine / 200)
    area, volume = (np.trapezoid(f * fine**-1.5, fine) for f in (ext - sca, 4 / 3 * fine))
    table = numbers(tmp_path / "dustkappa_mrn.inp", (1, 4))[1]
    assert table[0, 1] == pytest.approx(area / volume / 3.3e-7, rel=0.01)
    assert "in Q_b_avg at wavelength = 200 nm" in ebcm(*command, "--out", tmp_path / "a.csv").err


@pytest.mark.parametrize(
    "output",
    [{"expansion_coefficients": True}, {"scattering_angles": np.arange(181)}],
    ids=["expansion", "181 even angles"],
)
def test_the_forward_peak_of_a_millimetre_grain_is_cut_consistently(tmp_path, output):
    spec = BASE | output | {"wavelength": [500, 1e7], "approximate": True}
    ds = compute(spec | {"geometry": {"aspect_ratio": 0.5, "radius": 1e6}}).ebcm.opacities(3)
    plain, path = ds.ebcm.to_radmc3d(tmp_path / "pebble")
    table, angles, z, inconsistency = scattering(path)
    whole = numbers(plain, (1, 4))[1]
    assert inconsistency < 1e-4 and (table[1] == whole[1]).all()
    assert (z[0, angles <= 2] == z[0, 0]).all() and (abs(z[..., 1:]) <= 1.001 * z[..., :1]).all()

    # Diffraction is half of the extinction, and all but 0.2% of it is within 2 degrees.
    (_, absorbed, scattered, g), (_, _, kept, kept_g) = whole[0], table[0]
    assert scattered - kept == pytest.approx((absorbed + scattered) / 2, rel=5e-3)
    assert kept * (1 - kept_g) == pytest.approx(scattered * (1 - g), rel=2e-3)
    # An opaque convex grain in random orientation reflects as a sphere does, by Fresnel's formulas.
    root, cosine = np.sqrt((1.5 + 0.005j) ** 2 - 0.5), np.sqrt(0.5)
    r_s = abs((cosine - root) / (cosine + root)) ** 2
    reflected = (absorbed + scattered) / 2 / (4 * np.pi) * (r_s + r_s**2) / 2
    assert np.interp(90, angles, z[0, :, 0]) == pytest.approx(reflected, rel=0.03)

    header = path.read_text().partition("\n\n")[0]
    assert "forward peak is cut at 1 of the 2 wavelengths (0.5 micron)" in header
    assert f"{1 - kept / scattered:.1%}" in header and "forward peak" not in plain.read_text()
    assert "APPROXIMATE: rays were used at 1 of the 2" in plain.read_text()


def test_a_cut_is_refused_if_the_angles_beside_the_peak_miss_the_rest_of_the_pattern(tmp_path):
    spec = BASE | {"wavelength": [500, 1e7], "approximate": True}
    spec |= {"geometry": {"aspect_ratio": 0.5, "radius": 1e6}, "scattering_angles": [0, 2, 180]}
    with pytest.raises(InputError, match="does not resolve"):
        compute(spec).ebcm.opacities(3).ebcm.to_radmc3d(tmp_path / "coarse")
