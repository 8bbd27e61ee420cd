"""The incidence dimension."""

from dataclasses import replace

import numpy as np

from ebcm_core import CANONICAL_WAVES, PlaneWave
from storage.store.schema import Coordinate
from sweeps.errors import SpecError
from sweeps.grid.axis import Rows, blamed_on, coordinates, expand, join
from sweeps.limits import MAX_WAVES
from sweeps.numerals import number_text
from sweeps.spec.incidence import WaveEntry
from sweeps.spec.model import Spec

_MEANINGS = {
    "incidence_theta": ("polar angle of incidence", "degree"),
    "incidence_phi": ("azimuth of incidence", "degree"),
}


def count_waves(spec: Spec) -> int:
    """Return the number of waves, refusing too many."""
    count = sum(1 if isinstance(entry, str) else entry.count() for entry in _entries(spec))
    if count > MAX_WAVES:
        raise SpecError(
            f"incidence expands to {count:,} waves; the limit is {MAX_WAVES:,}", keys=["incidence"]
        )
    return count


def incident_waves(spec: Spec) -> tuple[dict[str, PlaneWave], dict[str, Coordinate]]:
    """Return the waves by label, and their coordinates."""
    parts, waves = [], []
    for entry in _entries(spec):
        if isinstance(entry, str):
            found = [CANONICAL_WAVES[entry]]
            rows = _single(entry, found[0], f"e{entry[-1]}")
        else:
            with blamed_on(f"incidence[{spec.incidence.index(entry)}]"):
                rows, found = _from_angles(entry) if entry.k_hat is None else _from_vectors(entry)
        parts.append(rows)
        waves += found
    joined = join("incidence", parts)
    return dict(zip(joined.labels.tolist(), waves, strict=True)), coordinates(joined, _MEANINGS)


def _entries(spec: Spec) -> list[str | WaveEntry]:
    return [
        item
        for entry in spec.incidence
        for item in (CANONICAL_WAVES if entry == "canonical" else [entry])
    ]


def _from_angles(entry: WaveEntry) -> tuple[Rows, list[PlaneWave]]:
    rows, states = expand(entry, entry.name, words=["polarization"]), entry.states
    waves = [
        PlaneWave.from_angles(theta, phi, states[state])
        for theta, phi, state in zip(*rows.columns.values(), strict=True)
    ]
    # The plain names belong to the scattering direction and to the T-matrix's modes.
    columns = {f"incidence_{key}": column for key, column in rows.columns.items()}
    return replace(rows, columns=columns, swept=[f"incidence_{key}" for key in rows.swept]), waves


def _from_vectors(entry: WaveEntry) -> tuple[Rows, list[PlaneWave]]:
    k_hat, e_hat = entry.k_hat or [], [complex(number) for number in entry.e_hat or []]
    wave = PlaneWave(k_hat, e_hat)
    k, e = (f"({','.join(number_text(x, 6) for x in vector)})" for vector in (k_hat, e_hat))
    return _single(entry.name or f"k_hat={k} e_hat={e}", wave, e), [wave]


def _single(label: str, wave: PlaneWave, polarization: str) -> Rows:
    x, y, z = wave.k_hat
    columns = {
        "incidence_theta": np.degrees([np.arctan2(np.hypot(x, y), z)]),
        "incidence_phi": np.degrees([np.arctan2(y, x)]),
        "incidence_polarization": np.array([polarization], dtype=object),
    }
    return Rows(label, np.array([label], dtype=object), columns)
