"""The radar variables of C-band rain, by us and by pytmatrixc: `python -m benchmarks.rain`.

Both solve drops canted by 10°, and average them over three gamma distributions. Each must come
within 1e-4 of pytmatrixc on 1,280 drops at its finest settings, and loosens its own tolerance as
far as that allows, up to its default. In the first row both take 80 drops, and the peer its default
orientations. In the second each takes as few of either as it can. Our time is that of `compute` and
`radar`, with the convergence search and all tables. Times are CPU times.
"""

import time
import warnings
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import product

import numpy as np
from numpy.typing import NDArray
from pytmatrix import orientation, psd, radar, tmatrix, tmatrix_aux

from benchmarks.timing import Row, duration, hardware, median_seconds, print_table
from ebcm_core.numerics.cache import cached
from storage import Rain
from sweeps import compute

WAVELENGTH, INDEX, CANTING = 53.5, 8.633 + 1.289j, 10
RAINS = [(1.0, 8000, 4), (1.8, 8000, 3), (2.6, 2000, 2)]  # D0, Nw, mu
NAMES = ("Zh", "Zv", "Zdr", "LDR", "rho_hv", "delta_hv", "Ah", "Av", "Adp", "Kdp")
DROPS, ACCURACY = 80, 1e-4
FINEST = {"drops": 1280, "ddelt": 1e-7, "ndgs": 4, "n_alpha": 16, "n_beta": 16}


def ours(drops: int = DROPS, tol: float = ACCURACY) -> NDArray:
    """Return the variables of each rain, shape (rains, names)."""
    cached.clear()
    radii = np.linspace(0.05, 4, drops)
    ds = compute(
        {
            "wavelength": WAVELENGTH,
            "length_unit": "mm",
            "tol": tol,
            "incidence": "kx_ez",
            "aligned": {"tilt_std": CANTING},
            "geometry": {"radius": radii, "aspect_ratio": Rain.aspect_ratio(radii), "zip": True},
            "material": {"n": INDEX.real, "k": INDEX.imag},
        }
    )
    results = (ds.ebcm.radar(Rain.normalized_gamma(*rain)) for rain in RAINS)
    return np.array([[result[name].item() for name in NAMES] for result in results])


def theirs(drops: int = DROPS, ddelt: float = 1e-3, ndgs: int = 2, **nodes: int) -> NDArray:
    """Return the same from pytmatrixc."""
    peer = tmatrix.Scatterer(wavelength=WAVELENGTH, m=INDEX, ddelt=ddelt, ndgs=ndgs, **nodes)
    peer.or_pdf, peer.orient = orientation.gaussian_pdf(CANTING), orientation.orient_averaged_fixed
    back, ahead = tmatrix_aux.geom_horiz_back, tmatrix_aux.geom_horiz_forw
    peer.psd_integrator = psd.PSDIntegrator(
        num_points=drops,
        D_max=8.0,
        geometries=(back, ahead),
        axis_ratio_func=lambda diameter: 1 / Rain.aspect_ratio(diameter / 2),
    )
    peer.psd_integrator.init_scatter_table(peer)
    rows = []
    for median, intercept, mu in RAINS:
        peer.psd = psd.GammaPSD(D0=median, Nw=intercept, mu=mu, D_max=8.0)
        peer.set_geometry(back)
        powers = radar.refl(peer), radar.refl(peer, False), radar.Zdr(peer), radar.ldr(peer)
        echo = *10 * np.log10(powers), radar.rho_hv(peer), np.degrees(radar.delta_hv(peer))
        peer.set_geometry(ahead)
        h, v = radar.Ai(peer), radar.Ai(peer, False)
        rows.append([*echo, h, v, h - v, radar.Kdp(peer)])
    return np.array(rows)


def errors(values: NDArray, truth: NDArray) -> NDArray:
    """Return relative errors: of the power for Zh, Zv and LDR, and of the value for the rest."""
    scale = np.where(np.isin(NAMES, ("Zh", "Zv", "LDR")), 10 / np.log(10), np.abs(truth))
    return np.abs(values - truth) / scale


def rows(cheapest: bool = False) -> Iterator[Row]:
    truth = theirs(**FINEST)

    def first_good(jobs: Iterable[partial]) -> partial:
        with warnings.catch_warnings(action="ignore"):  # of the settings that fail
            return next(job for job in jobs if errors(job(), truth).max() <= ACCURACY)

    def row(work: str, our_job: partial, their_job: partial) -> Row:
        our_error, their_error = (errors(job(), truth).max() for job in (our_job, their_job))
        our_time, their_time = median_seconds(
            our_job, their_job, rounds=25, clock=time.process_time
        )
        settings = "{drops} drops, {n_alpha} × {n_beta} orientations".format(**their_job.keywords)
        return Row(
            f"C-band rain, {work}",
            f"{our_job.keywords['drops']} drops: {duration(our_time)}, error {our_error:.0e}",
            f"pytmatrixc, {settings}: {duration(their_time)}, error {their_error:.0e}",
            f"{our_time / their_time:.2f} of its time",
            "at most 1",
            our_time <= their_time and our_error <= ACCURACY,
        )

    peer = first_good(
        partial(theirs, drops=DROPS, ddelt=10.0**-digits, n_alpha=5, n_beta=10)
        for digits in range(3, 7)
    )
    own = first_good(partial(ours, drops=DROPS, tol=10.0**-digits) for digits in range(3, 7))
    yield row("the same drops", own, peer)
    if not cheapest:
        return
    orientations = sorted(product(range(2, 11), range(1, 7)), key=np.prod)
    peer = first_good(partial(peer, n_alpha=a, n_beta=b) for a, b in orientations)
    counts = range(16, DROPS + 1, 4)
    fewest = first_good(partial(own, drops=count) for count in counts)
    yield row("each at its cheapest", fewest, first_good(partial(peer, drops=n) for n in counts))


if __name__ == "__main__":
    print(hardware())
    print_table(rows(cheapest=True))
