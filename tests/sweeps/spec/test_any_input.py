"""Whatever a spec holds, it gives a sweep whose points can be made, or a SpecError."""

import copy
import itertools
import json
import tomllib

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from flows.cli.example import starter_specs
from sweeps import SpecError
from sweeps.grid import resolve

# The threads of a Dask client from other tests draw random numbers, which Hypothesis would blame
# on a strategy.
pytestmark = pytest.mark.filterwarnings("error", "ignore:Do not use the `random` module")
SEEDED = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=400,
    suppress_health_check=list(HealthCheck),
)
TEXTS = list(starter_specs().values())
SPECS = [tomllib.loads(text) for text in TEXTS]


def tables(value):
    """Yield every dict and list in a spec."""
    if isinstance(value, dict | list):
        yield value
        for item in value.values() if isinstance(value, dict) else value:
            yield from tables(item)


USED = {key for table in tables(SPECS) if isinstance(table, dict) for key in table}
OTHERS = {"mu", "gain", "file", "files", "c", "k_hat", "e_hat", "points", "xx", "xy", "method"}
keys = st.sampled_from(sorted(USED | OTHERS)) | st.text(max_size=3)
leaves = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(-3, 30),
    st.floats(),
    st.complex_numbers(),
    st.sampled_from([10**400, 1e29, 1e-29, "2+0.2i", "1/0", "lcp", "nm", "ebcm", "~x", b"1", ()]),
    st.text(max_size=6),
)
values = st.recursive(
    leaves,
    lambda inner: (
        st.lists(inner, max_size=4)
        | st.dictionaries(keys, inner, max_size=3)
        | st.fixed_dictionaries({"start": leaves, "stop": leaves, "num": st.integers(0, 4)})
    ),
    max_leaves=6,
)


def check(source):
    try:
        sweep = resolve(source)
    except SpecError as error:
        assert str(error).encode()
        return
    for corner in itertools.product(*({0, count - 1} for count in sweep.shape)):
        assert sweep.point(*corner).k0c > 0
    again = resolve(json.loads(json.dumps(sweep.spec.model_dump(mode="json"), allow_nan=False)))
    assert again.fingerprint == sweep.fingerprint


@SEEDED
@given(st.sampled_from(SPECS), st.data())
def test_any_change_to_a_spec(spec, data):
    spec = copy.deepcopy(spec)
    table = data.draw(st.sampled_from(list(tables(spec))))
    places = st.sampled_from(list(table)) | keys if isinstance(table, dict) else st.just(0)
    table[data.draw(places)] = data.draw(leaves | values)
    check(spec)


@SEEDED
@given(
    st.sampled_from(TEXTS),
    st.floats(0, 1),
    st.integers(0, 12),
    st.binary(max_size=4) | st.text("[]{}=,.\"'#\\\n\r -+ei/(“”", max_size=4).map(str.encode),
)
def test_any_damage_to_a_file(tmp_path, text, where, removed, inserted):
    data = text.encode()
    at = int(where * len(data))
    (tmp_path / "spec.toml").write_bytes(data[:at] + inserted + data[at + removed :])
    check(tmp_path / "spec.toml")
