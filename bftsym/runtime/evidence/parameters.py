"""The likelihood's own parameters, the memory and the baseline: those that were not given, at the evidence's maximum.

Sigma is fitted with them. Its own search and the average over it then follow, with these held.
"""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.evidence.maximum import DIFFERENCE_STEP, Maximum, maximise
from bftsym.runtime.evidence.start import even_rows, shape_about, symbols_about
from bftsym.runtime.model.parameters import Parameters
from bftsym.runtime.observations.sites import Sites
from bftsym.runtime.posterior.exact_plan import OutOfReach
from bftsym.runtime.sites.laplace import laplace
from bftsym.runtime.sites.methods import exact_evidence
from bftsym.runtime.sites.newton import DECREMENT_TOL, Curves, ml_curves
from bftsym.runtime.sites.peaks import highest
from bftsym.runtime.sites.series import bounded_loops
from bftsym.runtime.sites.sweep import evidence_terms
from bftsym.runtime.solvers.general import SiteSolver, excerpt_of
from bftsym.runtime.solvers.solver import Unbounded

PARAMETER_GAIN_TOL = 0.02  # nats: a step that promises less is taken unchecked, and is the last
# More sites of a long record would change the parameters by less than shows in a band. Their fit may stop so many times
# sooner.
FITTED_SITES, EXCERPT_GAIN_FACTOR = 131_072, 10
LONGEST_MEMORY = 10.0  # times the record; the shortest is one step, below which s would be noise
SYMBOL_RANGE = 20.0  # in the log, about the start
MAX_LOOP_RATIO = 0.2  # the third loop over the second, up to which two loops place a maximum well
MAX_EXACT_SITES = 20_000  # sites, past which the exact evidence is too slow to fit by
# A step over τ at the second start, and the sites that its noise is taken from.
FAST_START_SPEED, NOISE_SAMPLE_SIZE = 0.7, 200
# Sites from which a stencil takes one step from its centre, and the precision for that.
ONE_STEP_SITES, ONE_STEP_TOL = 1000, 1.0
MIN_START_U = 1.0  # of u, in which the evidence is even, so that it has no slope at 0
MAX_BOUNDED_SD, HALF_A_NAT = 1.0, 0.5  # an sd in the log past which the data bound a parameter on one side only
# The factor on the information, over e² in a parameter, that marks it as a size of the noise.
NOISE_INFORMATION_RATIO = 3.0
NOISELESS_WARNING = (
    "the values do not tell their noise from the changes of s, so {0} is hardly bounded and the band may be far too "
    "narrow; give {0} if it is known, or try the smooth prior"
)


class Best(NamedTuple):
    solver: SiteSolver  # at the parameters of the curve
    curves: Curves
    point: Floats  # these three as in `Maximum`, with the likelihood's symbols first
    height: float
    curvature: Floats

    @property
    def symbols(self) -> dict[str, float]:
        return {name: float(value[0]) for name, value in self.curves.parameters.symbols.items()}


class _Fit:
    """The evidence against the free parameters: sigma's u, the others' logarithms, and the baseline in its own unit."""

    def __init__(self, solver: SiteSolver, sigma: float | None, names: list[str], near: Curves) -> None:
        self.solver, self.sigma, self.names, self.near = solver, sigma, names, near
        self.sites, self.order, self._height = near.sites, 2, -math.inf
        self.unit = float(near.s.std()) + 10 * solver.shape.unit / math.sqrt(solver.sites.size)

    def point(self, parameters: Parameters) -> Floats:
        own = {name: math.log(value[0]) for name, value in {**parameters.symbols, "memory": parameters.memory}.items()}
        own["baseline"] = parameters.baseline[0] / self.unit
        return np.array(
            [own[name] for name in self.names] + [self.solver.axis.u(parameters.sigma[0])] * (not self.sigma)
        )

    def bounds(self) -> tuple[Floats, Floats]:
        solver, centre = self.solver, self.point(self.solver.parameters)
        ends = {
            "memory": np.log([solver.sites.typical_step, LONGEST_MEMORY * solver.sites.span]),
            "baseline": [-np.inf, np.inf],
        }
        rows = [
            ends.get(name, [own - SYMBOL_RANGE, own + SYMBOL_RANGE])
            for name, own in zip(self.names, centre, strict=False)
        ]
        return tuple(np.array(rows + [[0.1, solver.axis.u(solver.largest_sigma)]] * (not self.sigma)).T)

    def parameters(self, points: Floats) -> Parameters:
        fixed, own = self.solver.parameters, dict(zip(self.names, points.T, strict=False))
        return Parameters(
            np.full(len(points), self.sigma) if self.sigma else self.solver.axis.sigma(points[:, -1]),
            np.exp(own["memory"]) if "memory" in own else fixed.memory,
            own["baseline"] * self.unit if "baseline" in own else fixed.baseline,
            {name: np.exp(own[name]) for name in fixed.symbols},
        )

    def __call__(self, points: Floats) -> Floats:
        """By `order` loops, or with no expansion if that is 0. The curves start from those of the best point so far."""
        solver, parameters, shape = self.solver, self.parameters(points), self.solver.shape
        start = self.near.nearest(parameters.sigma[:1], self.sites)
        precision = DECREMENT_TOL
        if (
            shape.heavy_tails or self.sites.size > ONE_STEP_SITES or self.sites.terms
        ):  # the others are a step from the centre
            centre = ml_curves(self.sites, solver.process, parameters.only([0]), shape.level, start)
            if shape.heavy_tails:  # all stay on its highest peak
                shape = shape_about(self.sites, centre.parameters, shape.level, centre.s[0])
                centre = highest(centre, shape.level, shape.unit)[0]
            near = not shape.heavy_tails and np.ptp(points, axis=0).max(initial=0) < 3 * DIFFERENCE_STEP
            start, precision = centre.s, ONE_STEP_TOL if near else DECREMENT_TOL
        curves = ml_curves(self.sites, solver.process, parameters, shape.level, start, precision)
        values = curves.laplace
        corrected = np.isfinite(values).all() and not self.sites.likelihood.quadratic
        if corrected and self.order:
            gaussian = laplace(curves, None, 2 * self.order)
            values = bounded_loops(gaussian, evidence_terms(gaussian, self.order)).sum(axis=1)
        elif corrected:
            values = np.array([exact_evidence(curves.only([row]), shape) for row in range(len(points))])
        values = values + solver.log_prior(parameters.sigma)
        if values[0] > self._height:
            self.near, self._height = curves.only([0]), values[0]
        return np.asarray(values)

    def maximum(self, start: Floats, sites: Sites, order: int, gain: float = PARAMETER_GAIN_TOL) -> Maximum:
        self.sites, self.order, self._height = sites, order, -math.inf
        return maximise(self, start, *self.bounds(), gain)

    def needs_exact(self) -> bool:
        """Whether the third loop shows that two are off, where there is an exact evidence to take instead."""
        if self.sites.likelihood.quadratic or not self.solver.has_exact or self.solver.sites.size > MAX_EXACT_SITES:
            return False
        _, second, third = abs(evidence_terms(laplace(self.near, None, 6), 3)[0])
        return not third < MAX_LOOP_RATIO * second + PARAMETER_GAIN_TOL


def with_parameters(solver: SiteSolver, sigma: float | None, free: list[str]) -> SiteSolver:
    """The solver at the best values of the likelihood's free symbols and of `free`."""
    if not (names := [*solver.sites.free, *free]):
        return solver
    if solver.sites.columns["y"].size < len(names) + solver.process.size + 2 * (not sigma):
        raise Unbounded(f"there are too few values to fit {', '.join(names)}; give {'them' if names[1:] else 'it'}")
    sites, (fit, found) = solver.sites, _first_maximum(solver, sigma, names)
    if fit.sites is not sites:
        found = fit.maximum(found.point, excerpt_of(sites, FITTED_SITES), 2, PARAMETER_GAIN_TOL * EXCERPT_GAIN_FACTOR)
    if fit.needs_exact():
        with suppress(OutOfReach):
            found = fit.maximum(found.point, sites, 0)
    point, caveats = found.point.copy(), []
    for place, name in enumerate(solver.sites.free):
        if found.curvature[place, place] < MAX_BOUNDED_SD**-2 and (shift := _towards_noise(fit, point, place)):
            point[place] += shift
            caveats.append(NOISELESS_WARNING.format(name))
    parameters = fit.parameters(point[None])
    values = {**parameters.symbols, "memory": parameters.memory, "baseline": parameters.baseline}
    width = 0.0
    if "baseline" in names:
        place = names.index("baseline")
        width = math.log(fit.unit * math.sqrt(2 * math.pi / max(found.curvature[place, place], 1e-12)))
    shape = shape_about(fit.sites, parameters, solver.shape.level, fit.near.s[0])
    own = {name: float(values[name][0]) for name in names}
    return replace(
        solver,
        parameters=parameters,
        shape=shape,
        start=fit.near,
        found=own,
        log_baseline_width=width,
        caveats=tuple(caveats),
    )


def best_curve(solver: SiteSolver, sigma: float | None, free: list[str], gain: float) -> Best:
    """The joint maximum with sigma, to within `gain`, on the excerpt of a long record."""
    fit, found = _first_maximum(solver, sigma, [*solver.sites.free, *free], gain)
    return Best(replace(solver, parameters=fit.near.parameters), fit.near, *found)


def _first_maximum(
    solver: SiteSolver, sigma: float | None, names: list[str], gain: float = PARAMETER_GAIN_TOL
) -> tuple[_Fit, Maximum]:
    """On the excerpt of a long record."""
    found = []
    for curves in _starts(solver, sigma, excerpt := excerpt_of(solver.sites)):
        fit = _Fit(solver, sigma, names, curves)
        point = fit.point(curves.parameters)
        point[-1:] = point[-1:] if sigma else max(point[-1], MIN_START_U)
        if point.size:
            found.append((fit, fit.maximum(point, excerpt, 2, gain)))
        else:
            found.append((fit, Maximum(point, fit(point[None])[0], np.eye(0))))
    return max(found, key=lambda pair: pair[1].height)


def _starts(solver: SiteSolver, sigma: float | None, excerpt: Sites) -> list[Curves]:
    """An earlier fit gives one, if its paths are as rough. Noise that was fitted about a constant hides any fast
    change, so without such a fit a second start is at a sigma that follows one."""
    process, earlier = solver.process, solver.start
    if earlier is not None and earlier.process.name == process.name:
        solver = replace(solver, parameters=replace(earlier.parameters, symbols=solver.parameters.symbols))
    if earlier is not None and earlier.process.degree == process.degree:
        sigma = sigma or float(earlier.parameters.sigma[0])
    if sigma:
        return [solver.solved(sigma, None, excerpt)]
    best, fast = (
        solver.rough.best,
        process.sigma_for(FAST_START_SPEED * solver.sites.size / solver.observed_time, solver.information),
    )
    if earlier is not None or not solver.sites.free or fast <= 3 * best.parameters.sigma[0]:
        return [best]
    rows = even_rows(excerpt, NOISE_SAMPLE_SIZE)

    def with_own_noise(curves: Curves) -> Curves:
        return replace(curves, parameters=symbols_about(excerpt.excerpt(rows), curves.parameters, curves.s[0, rows]))

    return [with_own_noise(best) if excerpt.terms else best, with_own_noise(solver.solved(fast, None, excerpt))]


def _towards_noise(fit: _Fit, point: Floats, place: int) -> float:
    """How far to move a parameter that the evidence bounds on one side only.

    Where the likelihood has a limit on the other, as Student's has the Gaussian, not at all. Where its noise vanishes
    there, no band would be left, so to where the evidence has lost half a nat.
    """
    axis, offsets = np.arange(point.size) == place, np.arange(0.0, SYMBOL_RANGE, 0.75)
    sides = fit.parameters(point + np.array([[-1.0], [1.0]]) * axis)
    lower, higher = abs(fit.sites.derivatives(fit.near.s.repeat(2, axis=0), sides, 2)[2]).sum(axis=1)
    if max(lower, higher) < NOISE_INFORMATION_RATIO * min(lower, higher):
        return 0.0
    fit.order, way = 2, 1 if lower > higher else -1
    heights = fit(point + way * offsets[:, None] * axis)
    return way * float(
        np.interp(HALF_A_NAT, np.maximum.accumulate(np.nan_to_num(heights[0] - heights, nan=np.inf)), offsets)
    )
