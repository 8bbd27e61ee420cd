"""The solver's entry points, which check their arguments."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import astuple
from functools import lru_cache
from typing import Any

from numpy.typing import ArrayLike

from ebcm_core import limits
from ebcm_core._checks import positive, within
from ebcm_core.alignment import Alignment, checked_alignment, checked_zeniths
from ebcm_core.convergence import sphere
from ebcm_core.convergence.accuracy import NULL_FLOOR, Demand
from ebcm_core.convergence.attempt import Attempt
from ebcm_core.convergence.choice import Cost, SolveRequest, cost
from ebcm_core.convergence.search import memory
from ebcm_core.errors import GB, ConvergenceError, InputError, TooLargeError, too_large
from ebcm_core.methods.interface import MethodBase, Problem
from ebcm_core.methods.mie.method import Mie, layers_of
from ebcm_core.methods.rays.method import Rays
from ebcm_core.methods.registry import AUTOMATIC, BY_NAME, EXACT, candidates
from ebcm_core.observables.polarimetry import polarisation_pair
from ebcm_core.particle import AnyMaterial, Core, Ellipsoid, Material
from ebcm_core.solutions.interface import Solution
from ebcm_core.solutions.modal import ModalSolution, converged
from ebcm_core.solutions.rays import RaySolution
from ebcm_core.solutions.sphere import SphereSolution, converged_sphere, sphere_at_order
from ebcm_core.waves import CANONICAL_WAVES, PlaneWave, checked_wave

_CANONICAL = tuple(CANONICAL_WAVES.values())
_NOTHING: Any = ()
_APPROXIMATE = "approximate = true, for an approximate result by rays"


def solve(
    ellipsoid: Ellipsoid,
    material: AnyMaterial,
    k0c: float,
    waves: Iterable[PlaneWave] | None = None,
    tol: float = 1e-3,
    method: str = "auto",
    *,
    outputs: Collection[str] = (),
    memory_limit_gb: float = limits.DEFAULT_MEMORY_LIMIT_GB,
    core: Core | None = None,
    alignments: Iterable[Alignment] = (),
    zeniths: ArrayLike = 90.0,
    approximate: bool = False,
    approximate_above: float | None = None,
) -> Solution:
    """Return the `Solution` for scattering by an ellipsoid in vacuum, converged to a tolerance.

    Args:
        ellipsoid: The particle's shape.
        material: What it is made of: a `Material` or a `TensorMaterial`.
        k0c: The vacuum wavenumber times the semi-axis c.
        waves: The incident waves to converge for; by default the six canonical ones.
        tol: The largest relative error of Q_ext, Q_sca, Q_f and Q_b, with truncation, quadrature
            and round-off all counted. Q_f and Q_b are judged against at least 1e-3·Q_sca, Q_abs
            against Q_ext, and Q_D against the pattern's peak.
        method: A name from the manual's page on methods, or "auto" for Mie's series on a
            sphere, the EBCM where it works, and otherwise the cheapest method that converges.
        outputs: What else to converge now: "mueller", "orientation_average", "t_matrix".
        memory_limit_gb: No attempt is made that would need more gigabytes (10⁹ bytes).
        core: Makes the particle a coated one, whose shell is of `material`.
        alignments: Converge `Solution.aligned` now for each of these, at each of `zeniths`.
        zeniths: The angles between the light and the laboratory's z, in degrees.
        approximate: Lets "auto" use rays for a particle that is too large for the exact methods.
            The solution then `is_approximate`, and has `errors` in place of the promise of `tol`.
        approximate_above: With `approximate`, rays also take every particle above this size, which
            is k₀ times the longest semi-axis. Spheres stay exact.

    Raises:
        InputError: An argument is not allowed.
        ConvergenceError: `tol` could not be reached; a `TooLargeError` if memory was the cause.
    """
    demand = _demand(tol, waves, outputs, alignments, zeniths)
    if approximate is not False or approximate_above is not None:
        _check_approximation(approximate, approximate_above)
    is_plain = core is None and _is_plain_sphere(ellipsoid, material, k0c, method, memory_limit_gb)
    if is_plain and isinstance(material, Material):
        layers = ((1.0, material.eps_r, material.mu_r),)
        return converged_sphere(float(k0c), layers, demand, GB * memory_limit_gb)
    request = _request(ellipsoid, material, k0c, method, memory_limit_gb, core)
    if _goes_to_mie(request, method):
        return _by_mie(request, demand)
    if _goes_to_rays(request, method, approximate, approximate_above):
        return RaySolution(Rays(request.problem))
    try:
        return converged(request, demand)
    except TooLargeError as error:
        if not _rays_may_help(request, method):
            raise
        if approximate:
            return RaySolution(Rays(request.problem))
        raise TooLargeError(f"{error} Or set {_APPROXIMATE}.", error.best) from None


def estimate(
    ellipsoid: Ellipsoid,
    material: AnyMaterial,
    k0c: float,
    *,
    waves: Iterable[PlaneWave] | None,
    tol: float,
    method: str,
    outputs: Collection[str],
    memory_limit_gb: float,
    core: Core | None = None,
    alignments: Iterable[Alignment] = (),
    zeniths: ArrayLike = 90.0,
    approximate: bool = False,
    approximate_above: float | None = None,
) -> Cost:
    """Return what `solve` would cost, in about a millisecond. Not part of the public interface."""
    try:
        request = _request(ellipsoid, material, k0c, method, memory_limit_gb, core)
        _check_approximation(approximate, approximate_above)
        by_mie = _goes_to_mie(request, method)
        by_rays = not by_mie and _goes_to_rays(request, method, approximate, approximate_above)
    except InputError:  # which `solve` will raise at once
        return Cost(1e-4, 0, 0, is_refused=True)
    demand = _demand(tol, waves, outputs, alignments, zeniths)
    if by_mie:
        return sphere.cost(request.problem.size, core is not None, demand, request.memory_limit)
    if not by_rays:
        exact = cost(request, demand)
        if not (exact.is_refused and approximate and _rays_may_help(request, method)):
            return exact
    seconds = Rays.seconds(
        len(demand.waves), demand.average, len(demand.alignments) * len(demand.zeniths)
    )
    return Cost(seconds, Rays.memory, 0, is_approximate=True)


def solve_at_order(
    ellipsoid: Ellipsoid,
    material: AnyMaterial,
    k0c: float,
    order: int,
    method: str = "ebcm",
    *,
    quadrature_digits: float = 12.0,
    memory_limit_gb: float = limits.DEFAULT_MEMORY_LIMIT_GB,
    core: Core | None = None,
) -> Solution:
    """Return the `Solution` at a fixed order, with no estimate of the error and no promise.

    The other arguments are those of `solve`, but `method` must name a method, and not be "auto".

    Args:
        order: The paper's N for the EBCM and for Mie's series; the degree of the surface
            method's harmonics, or of the volume method's polynomials.
        quadrature_digits: The decimal digits that the number of nodes aims at, from 1 to 100.

    Raises:
        ConvergenceError: The method's numbers overflow at this order. Equations are solved when a
            result is first asked for, so the solution's own methods raise this.
    """
    if core is not None and method not in [k.name for k in EXACT if k.takes_core]:
        names = " or ".join(repr(kind.name) for kind in AUTOMATIC if kind.takes_core)
        raise InputError(f"method = {method!r} cannot take a core at a fixed order. Use {names}.")
    request = _request(ellipsoid, material, k0c, method, memory_limit_gb, core)
    if BY_NAME.get(method) not in EXACT:
        raise InputError(f"method = {method!r} has no fixed order: name another, or call solve()")
    if within("order", order, 1, 1000) % 1:
        raise InputError(f"order = {order!r}: it must be a whole number")
    digits = within("quadrature_digits", quadrature_digits, 1, 100)
    if method == Mie.name:
        layers = layers_of(material, core)
        return sphere_at_order(request.problem.size, layers, int(order), request.memory_limit)
    chosen = request.methods[0](request.problem)
    needed = memory(chosen, Demand(1.0, ()), int(order), digits)
    if needed > request.memory_limit:
        raise too_large(f"Order {order}", needed, request.memory_limit)
    return ModalSolution(request, Attempt(chosen, int(order), digits))


def cross_check(solution: Solution) -> float:
    """Solve for `solution` again by an independent method, and return the largest difference.

    That method is the cheapest other one that converges. The difference is relative, as `tol` is,
    over all efficiencies that were converged. It is NaN if no other method converges, as for a
    coated particle that is no sphere, and for an approximate solution. One from `solve_at_order`
    raises `InputError`.
    """
    if not isinstance(solution, ModalSolution | SphereSolution):
        return math.nan
    if solution._promise is None:
        raise InputError("cross_check needs a converged solution, from solve()")
    demand = solution._promise._replace(t_matrix=False)
    own = solution._attempt.method.equations if isinstance(solution, ModalSolution) else ""
    independent = tuple(kind for kind in AUTOMATIC if kind.equations != own)
    request = solution._request._replace(methods=independent)
    converge = _by_mie if own and _goes_to_mie(request, "auto") else converged
    try:
        other = converge(request, demand)
    except ConvergenceError:
        return math.nan

    def rows(source: Solution) -> Iterator[tuple[float, ...]]:
        yield from (astuple(source.efficiencies(wave)) for wave in demand.waves)
        if demand.average:
            mean = source.orientation_average()
            yield mean.Q_ext, mean.Q_sca, mean.Q_abs, mean.Q_b
        for alignment in demand.alignments:
            for zenith in demand.zeniths:
                grains = source.aligned(alignment, zenith)
                q_ext, q_abs = grains.extinction_matrix[0, 0], grains.absorption_vector[0]
                yield q_ext, q_ext - q_abs, q_abs, grains.backscatter_matrix[0, 0]

    differences = []
    for ours, theirs in zip(rows(solution), rows(other), strict=True):
        q_ext, q_sca, _, *along = ours
        scales = abs(q_ext), q_sca, abs(q_ext), *(max(q, NULL_FLOOR * q_sca) for q in along)
        differences += [abs(a - b) / (s or 1) for a, b, s in zip(ours, theirs, scales, strict=True)]
    return max(differences, default=math.nan)


def _request(
    ellipsoid: Ellipsoid,
    material: AnyMaterial,
    k0c: float,
    method: str,
    memory_limit_gb: float,
    core: Core | None,
) -> SolveRequest:
    if not isinstance(ellipsoid, Ellipsoid):
        raise InputError(f"ellipsoid = {ellipsoid!r}: it must be an Ellipsoid")
    if not isinstance(material, AnyMaterial):
        raise InputError(f"material = {material!r}: it must be a Material or a TensorMaterial")
    if core is not None:
        if not isinstance(core, Core):
            raise InputError(f"core = {core!r}: it must be a Core")
        core.check_fit(ellipsoid)
    limits.check_method(method, material, core is not None)
    problem = Problem(ellipsoid, material, positive("k0c", k0c), core)
    if not limits.MIN_SIZE <= problem.size <= limits.MAX_SIZE:
        raise InputError(
            f"k0c = {k0c!r}: k0 times the longest semi-axis is {problem.size:g}, "
            f"and must be from {limits.MIN_SIZE:g} to {limits.MAX_SIZE:g}"
        )
    if method != "auto" and (objection := BY_NAME[method].any_objection(problem)):
        raise InputError(f"method = {method!r} {objection}. Use method 'auto'.")
    limit = GB * positive("memory_limit_gb", memory_limit_gb)
    return SolveRequest(problem, candidates(method), limit)


def _check_approximation(allowed: bool, above: float | None) -> None:
    if not isinstance(allowed, bool):
        raise InputError(f"approximate = {allowed!r}: it must be True or False")
    if above is not None:
        if not allowed:
            raise InputError(f"approximate_above = {above!r} needs approximate = true")
        positive("approximate_above", above)


def _is_plain_sphere(
    ellipsoid: Ellipsoid, material: AnyMaterial, k0c: float, method: str, memory_limit_gb: float
) -> bool:
    """Return whether Mie's series may start at once. It takes less time than `_request` does."""
    return (
        type(ellipsoid) is Ellipsoid
        and type(material) is Material
        and ellipsoid.a_over_c == ellipsoid.b_over_c == material.alpha_x == material.alpha_y == 1.0
        and method in ("auto", "mie")
        and isinstance(k0c, float)
        and limits.MIN_SIZE <= k0c <= Mie.largest_size
        and type(memory_limit_gb) is float
        and 0.0 < memory_limit_gb < math.inf
    )


def _goes_to_mie(request: SolveRequest, method: str) -> bool:
    return not Mie.any_objection(request.problem) if method == "auto" else method == Mie.name


def _by_mie(request: SolveRequest, demand: Demand) -> Solution:
    problem, _, limit = request
    return converged_sphere(problem.size, layers_of(problem.material, problem.core), demand, limit)


def _goes_to_rays(request: SolveRequest, method: str, allowed: bool, above: float | None) -> bool:
    """Return whether rays take the particle at once. Raise `InputError` if no method may."""
    if method != "auto":
        return method == Rays.name
    problem = request.problem
    is_above = above is not None and problem.size > above
    if is_above and _rays_may_help(request, method):
        return True
    if any(not kind.any_objection(problem) for kind in request.methods):
        return False
    objection = Rays.any_objection(problem)
    if allowed and not objection:
        return True
    largest = MethodBase.largest_size
    raise InputError(
        f"k0c = {problem.k0c!r}: k0 times the longest semi-axis is {problem.size:g}, and the exact "
        f"methods take this particle only up to {largest:g}. "
        + (f"The method of rays {objection}." if objection else f"Set {_APPROXIMATE}.")
    )


def _rays_may_help(request: SolveRequest, method: str) -> bool:
    """Return whether "auto" could hand the particle to the rays."""
    return method == "auto" and not Rays.any_objection(request.problem)


@lru_cache(maxsize=4)
def _canonical_demand(tol: float) -> Demand:
    return _demand(tol, _CANONICAL, (), (), ())


def _demand(
    tol: float,
    waves: Iterable[PlaneWave] | None,
    outputs: Collection[str],
    alignments: Iterable[Alignment],
    zeniths: ArrayLike,
) -> Demand:
    if waves is None and type(tol) is float and outputs is alignments is _NOTHING:
        return _canonical_demand(tol)
    tol = within("tol", tol, limits.MIN_TOL, limits.MAX_TOL)
    outputs = (outputs,) if isinstance(outputs, str) else outputs
    for output in outputs:
        if output not in limits.OUTPUTS:
            raise InputError(f"outputs holds {output!r}: choose from {', '.join(limits.OUTPUTS)}")
    if waves is None:
        chosen = _CANONICAL
    elif isinstance(waves, Mapping):
        chosen = tuple(map(checked_wave, waves.values()))
    else:
        chosen = tuple(map(checked_wave, waves if isinstance(waves, Iterable) else [waves]))
    if "mueller" in outputs:
        pairs = (one for wave in chosen for one in polarisation_pair(wave))
        chosen = tuple(dict.fromkeys((*chosen, *pairs)))
    demand = Demand(tol, chosen, "t_matrix" in outputs, "orientation_average" in outputs)
    listed = alignments if isinstance(alignments, Iterable) else [alignments]
    if aligned := tuple(map(checked_alignment, listed)):
        angles = tuple(checked_zeniths("zeniths", zeniths).ravel().tolist())
        demand = demand._replace(alignments=aligned, zeniths=angles)
    if not (demand.waves or demand.needs_t_matrix):
        raise InputError(
            "waves is empty: give a wave, or ask for an orientation average in outputs"
        )
    return demand
