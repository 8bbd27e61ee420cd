"""The surface method's equations. Blocks are assembled when they are needed, and not kept."""

from collections.abc import Iterator

import numpy as np

from ebcm_core.arrays import Complex, Real
from ebcm_core.basis.block_matrix import BlockMatrix
from ebcm_core.basis.modes import Indices, blocks, mode_count
from ebcm_core.basis.modes import modes as all_modes
from ebcm_core.methods.interface import Problem, Response, System, Transition
from ebcm_core.methods.surface.equations import Face, FactorisedBlock, Plan, factorised
from ebcm_core.methods.surface.fields import Source
from ebcm_core.numerics import lu
from ebcm_core.particle import encloses


class SurfaceSystem(System):
    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem, self.plan = problem, plan
        self.symmetry, self.order, self.n_max = plan.symmetry, plan.order, plan.n_max
        self._lossy = [not face.media[1].lossless for face in plan.faces]
        self._lossy_core = any(self._lossy[1:])
        self._last: tuple[bytes, Complex] | None = None

    def respond(self, incident: Complex, orders: tuple[int, ...]) -> list[Response]:
        scattered = np.zeros((len(orders), *incident.shape), complex)
        in_core = np.zeros((len(orders), len(incident)))
        for block, modes, signs, currents in self._currents(incident, orders):
            radiated = _real_product(block.waves.T, currents.reshape(len(currents), -1))
            radiated = radiated.reshape(len(modes.T), len(orders), -1, len(modes))
            scattered[:, :, modes] = 1j * signs * radiated.transpose(1, 2, 3, 0)
            if self._lossy_core:
                in_core += _into_core(currents).reshape(len(orders), -1, len(modes)).sum(axis=2)
        return [self._response(incident, *each) for each in zip(scattered, in_core, strict=True)]

    def respond_with_t_matrix(self, incident: Complex, orders: tuple[int, ...]) -> list[Response]:
        matrices = [BlockMatrix.zeros(self.n_max, self.symmetry) for _ in orders]
        layout, in_core = matrices[0].layout, np.zeros((len(orders), len(incident) + 1))
        for block in self._blocks(set(layout.source.tolist()), orders):
            parts = lu.project_inverses(
                block.factors, block.waves, block.sizes, self.plan.reciprocal
            )
            for matrix, part in zip(matrices, parts, strict=True):
                np.multiply(part, 1j, out=matrix.block(block.number))
            del parts, part
            if self._lossy_core:
                modes, signs = layout.copies(block.number)
                currents = lu.solve_leading(block.factors, block.waves, block.sizes)
                waves = currents @ (signs * incident[:, modes]).reshape(-1, modes.shape[1]).T
                in_core[:, :-1] += _into_core(waves).reshape(len(orders), -1, len(modes)).sum(2)
                in_core[:, -1] += len(modes) * _into_core(currents).sum(axis=1)
                del currents
            del block
        out = []
        columns = incident[:, : mode_count(self.n_max)].T.copy().view(float)
        for matrix, core in zip(matrices, in_core, strict=True):
            scattered, product = np.zeros_like(incident), matrix.times(columns)
            scattered[:, : len(product)] = (product[:, ::2] + 1j * product[:, 1::2]).T
            lost = -matrix.trace().real - matrix.power_by_degree().sum()
            transition = Transition(matrix, lost if self._lossy[0] else core[-1], core[-1])
            response = self._response(incident, scattered, core[:-1])
            out.append(response._replace(transition=transition))
        return out

    def field_inside(self, incident: Complex, points: Real) -> Complex:
        plan = self.plan
        outer, *cores = zip(self._surfaces(incident), plan.faces, strict=True)

        def source(currents: Complex, face: Face, side: int) -> Source:
            return Source(currents, face.semi_axes, face.media[side], plan.k0c, plan.digits)

        out, shell = np.zeros((2, *points.shape), complex), np.ones(points.shape[1], bool)
        for currents, face in cores:
            shell = ~encloses(face.semi_axes, points)
            if not shell.all():
                out[..., ~shell] = source(currents, face, 1).inside(points[:, ~shell])
            if shell.any():
                out[..., shell] = source(currents, face, 0).outside(points[:, shell])
        if shell.any():
            out[..., shell] += source(*outer, 1).inside(points[:, shell])
        return out

    def surface_currents(self, incident: Complex) -> Complex:
        return self._surfaces(incident)[0]

    def _response(self, incident: Complex, scattered: Complex, in_core: Real) -> Response:
        """Galerkin's method makes extinction less scattering the media's own loss: Eq. (4.8)."""
        absorbed = in_core
        if self._lossy[0]:
            absorbed = -np.einsum("fj,fj->f", (incident + scattered).conj(), scattered).real
        return Response(scattered, absorbed, None, in_core if self._lossy_core else None)

    def _surfaces(self, incident: Complex) -> Complex:
        """Return each surface's `currents`, shape (faces, 2, modes)."""
        if self._last and self._last[0] == incident.tobytes():
            return self._last[1]
        out = np.zeros((len(self.plan.faces), 2, mode_count(self.order)), complex)
        layout = blocks(self.order, self.symmetry)
        for block, _, _, currents in self._currents(incident[None], (self.order,)):
            modes, signs = layout.copies(block.number)
            by_mode = currents.reshape(-1, len(out), 2, len(modes))  # modes, faces, 2, copies
            first, second = signs * by_mode.transpose(2, 1, 3, 0)
            j, m = (-second, first) if block.number % 2 else (first, second)
            out[:, 0, modes], out[:, 1, modes ^ 1] = j, m
        out *= -1j / self.problem.k0c * all_modes(self.order).phase
        self._last = incident.tobytes(), out
        return out

    def _currents(
        self, incident: Complex, orders: tuple[int, ...]
    ) -> Iterator[tuple[FactorisedBlock, Indices, Real, Complex]]:
        """Yield each block that is excited, the modes and signs of its copies, and A⁻¹·W·a.

        The shapes are (copies, modes) and (unknowns, orders, fields × copies).
        """
        layout = blocks(self.n_max, self.symmetry)
        excited = np.flatnonzero(np.count_nonzero(incident, axis=0)[layout.modes])
        wanted = layout.source[np.searchsorted(layout.starts, excited, side="right") - 1]
        for block in self._blocks(set(wanted.tolist()), orders):
            modes, signs = layout.copies(block.number)
            a = (signs * incident[:, modes]).reshape(-1, modes.shape[1])
            right = _real_product(block.waves, a.T)
            yield block, modes, signs, lu.solve_leading(block.factors, right, block.sizes)

    def _blocks(self, wanted: set[int], orders: tuple[int, ...]) -> Iterator[FactorisedBlock]:
        # The round-off of an invisible particle would be a relative error at any order.
        return iter(()) if self.problem.invisible else factorised(self.plan, wanted, orders)


def _into_core(currents: Complex) -> Real:
    """Return k₀² times the power that flows into the core, for each column: Eq. (5.7)."""
    return (currents[2::4] * currents[3::4].conj()).imag.sum(axis=0)


def _real_product(real: Real, other: Complex) -> Complex:
    return (real @ np.ascontiguousarray(other).view(float)).view(complex)
