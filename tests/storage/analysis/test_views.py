import miepython
import numpy as np
import pytest

from ebcm_core import CANONICAL_WAVES as WAVES
from ebcm_core import Ellipsoid, InputError, Material, solve
from storage import open_sweep


def test_parameters_become_dimensions_that_select_the_right_point(shapes):
    ds = shapes.ebcm.unstack()
    assert ds.Q_b.dims == ("a_over_c", "b_over_c", "eps_r", "incidence", "k0c")
    point = ds.sel(a_over_c=0.7, b_over_c=1.4, eps_r=2 + 0.1j, k0c=1, incidence="kz_ex")
    direct = solve(Ellipsoid(0.7, 1.4), Material(2 + 0.1j), 1, tol=1e-6).efficiencies(
        WAVES["kz_ex"]
    )
    assert float(point.Q_b) == pytest.approx(direct.Q_b, rel=1e-3)
    assert point.geometry.values == "a_over_c=0.7 b_over_c=1.4"


def test_derived_sizes_follow_as_coordinates(full):
    ds = full.ebcm.unstack()
    assert ds.C_ext_avg.dims == ("a_over_c", "radius", "material", "wavelength")
    assert (ds.b_over_c.dims, ds.c.dims) == ((), ("a_over_c", "radius"))
    assert float(ds.c.sel(a_over_c=0.7, radius=60)) == pytest.approx(60 / 0.56 ** (1 / 3))


def test_of_zipped_parameters_one_is_the_dimension(solved):
    geometry = {"a_over_c": [1, 1, 0.5], "b_over_c": [0.9, 0.8, 0.7], "zip": True}
    spec = {"k0c": 0.1, "geometry": geometry, "material": {"eps_r": 2}}
    ds = open_sweep(solved(spec)).ebcm.unstack()
    assert ds.status.dims == ("b_over_c", "material", "k0c")
    assert ds.a_over_c.values.tolist() == [0.5, 1, 1]


def test_entries_that_form_no_full_grid_are_spread_only_on_request(flagged):
    assert "material" in flagged.ebcm.unstack().dims
    ds = flagged.ebcm.unstack("euler_2").sel(k0c=1, incidence="kz_ex").squeeze()
    assert ds.status.sel(material_name="_plain").values.tolist() == [1, 0]
    assert ds.Q_ext.sel(material_name="_plain").isnull().values.tolist() == [False, True]


@pytest.mark.parametrize(
    ("name", "cause"), [("eps_xx", "Not every material has eps_xx"), ("aspect", "a_over_c")]
)
def test_unstacking_what_is_no_common_parameter_is_refused(flagged, name, cause):
    with pytest.raises(InputError, match=cause):
        flagged.ebcm.unstack(name)


def test_converged_drops_flagged_points_and_hides_values_not_yet_marked(flagged):
    ds = flagged.compute().copy(deep=True)
    ds.status[0, 0, 0] = 0  # as when a run has written the values but not yet the status
    good = ds.ebcm.converged()
    assert good.k0c.values.tolist() == [0.5, 1]
    assert int(good.Q_ext.isnull().sum()) == 6
    assert good.Q_ext[0, 0, :, 0].isnull().all()


def test_a_nearly_spherical_grain_has_the_efficiency_of_its_equal_volume_sphere(full):
    ds = full.ebcm.equal_volume()
    point = ds.ebcm.unstack().sel(a_over_c=0.9, radius=60, wavelength=600).squeeze()
    assert float(point.Q_abs_avg) == pytest.approx(float(point.C_abs_avg) / (np.pi * 60**2))
    q_ext = miepython.efficiencies_mx((1.6 - 0.05j) / 1.2, 2 * np.pi * 1.2 * 60 / 600)[0]
    assert float(point.Q_ext_avg) == pytest.approx(q_ext, rel=5e-3)
    assert ds.ebcm.equal_volume().Q_D.equals(ds.Q_D)
    assert "equal-volume" not in full.Q_ext.long_name
