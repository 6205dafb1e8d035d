"""The solver for any likelihood at separate times, under any prior, at given values of the other parameters."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bftsym.runtime.arrays import Floats, Integers, dot
from bftsym.runtime.axis import Axis
from bftsym.runtime.curve.mesh import LONG_FALL_VARIANCE
from bftsym.runtime.model.local_sigma import LocalSigma
from bftsym.runtime.model.parameters import Parameters
from bftsym.runtime.model.prior import Process
from bftsym.runtime.observations.sites import Sites
from bftsym.runtime.posterior.marginals import SHIPPED_MESSAGES, Marginals, Request
from bftsym.runtime.sites.joint import joint_scores
from bftsym.runtime.sites.laplace import Laplace, laplace
from bftsym.runtime.sites.methods import Shape, exact_evidence, marginals
from bftsym.runtime.sites.newton import DECREMENT_TOL, MAX_CURVE_VALUES, Curves, ml_curves
from bftsym.runtime.sites.peaks import highest, own_peaks
from bftsym.runtime.sites.series import bounded_loops
from bftsym.runtime.sites.sweep import evidence_terms
from bftsym.runtime.solvers.solver import Guess, Solver, Unbounded, drift_tilt

GUESS_SPACING, GUESS_PRECISION = 0.8, 0.3  # in u; and of Newton's last step, which leaves a tenth of a nat
SCAN_PRECISION = 2e-3  # the same for the scan, where it leaves a thousandth
GUESS_DEPTH = 3.0  # nats by which its last value must lie below its best
MAX_GUESSED_SPEED = 0.7  # steps over τ, up to which a first guess looks; it goes on from there if it must
EXCERPT_SITES, EXCERPT_RUNS = 16_384, 32  # sites that stand for a long record, in so many runs that are spread over it
LEAST_SIGMA = 1e-4  # of the scale: a stationary prior has no variance at 0
# The prior's variance in a step over that of one value, and at most 1; past it, round-off rules.
MAX_VARIANCE_RATIO = 1e14
LOOP_GROWTH = 2.0  # of the ratio of one loop to the last, as an asymptotic series goes on
EVIDENCE_FLOOR = 1e15  # minus this stands for a log evidence of −∞
SLOPE_VARIANCE_FACTOR = 2.0  # σ²τ times this is about the mean square slope of a wave at the prior's cut-off
UNOBSERVED_STEPS = 4.0  # steps from the nearest site
UNBOUNDED_SIGMA = "these data are too few, or too often tied, to bound sigma under the {} prior; give sigma"
UNBOUNDED_CURVE = (
    "the most likely curve does not settle: under the {} prior these data let it run off without end, as values that "
    'are all 0 do, or events that are all at one end; give prior "reverting" with its memory and its baseline{}'
)


class Rough(NamedTuple):
    guess: Guess
    best: Curves
    first: Curves  # on the first stretch of the grid


@dataclass(frozen=True, eq=False)
class SiteCurve:
    """The only one of `curves`, as a `Curve`."""

    curves: Curves
    sigma: float
    duration: float  # of the window
    cells: Any = None  # the mesh of its sites, where those stand for events

    @cached_property
    def gaussian(self) -> Laplace:
        return laplace(self.curves)

    def of_excerpt(self) -> Laplace:
        """The same; for a long record, given its excerpt alone."""
        if (rows := excerpt_rows(self.curves.sites)) is None:
            return self.gaussian
        return laplace(replace(self.curves, sites=self.curves.sites.excerpt(rows), s=self.curves.s[:, rows]))

    def at(self, offsets: Floats) -> Floats:
        return np.asarray(laplace(self.curves, offsets).wanted_ml[0])

    def table(self) -> tuple[Floats, Floats]:
        """Past the data it is held at its last value."""
        s = self.curves.s[0]
        return np.r_[0.0, self.curves.sites.times, self.duration], np.r_[s[0], s, s[-1]]

    def speed(self) -> float:
        curves, bends = self.curves, abs(self.gaussian.terms[2, 0])
        widths = np.gradient(curves.sites.times) if bends.size > 1 else np.array([self.duration])
        local = curves.sites.chain.local
        fast = float(np.quantile(bends / widths * (1 if local is None else local.squares_at(curves.sites.times)), 0.9))
        return float(curves.process.speed(self.sigma, fast)) + curves.process.own_speed(curves.parameters.memory[0])

    def nu(self) -> float:
        bends = abs(self.gaussian.terms[2, 0])
        return float(dot(self.gaussian.sd[0] ** 2, bends) / bends.sum())


@dataclass(frozen=True, eq=False)
class SiteSolver(Solver):
    sites: Sites
    process: Process
    parameters: Parameters  # but for its sigma
    shape: Shape
    duration: float
    observed_time: float
    half_normal: float = math.inf  # the scale of such a prior on sigma
    ceiling: float = math.inf  # that of a prior that is flat up to about there
    start: Curves | None = field(default=None, repr=False)  # near the curves that will be asked for
    found: Mapping[str, float] = field(default_factory=dict)  # the parameters that were fitted
    caveats: tuple[str, ...] = ()  # about those
    log_baseline_width: float = 0.0  # ln of the integral over the baseline, where that was fitted

    mode_tol = 1e-3

    @cached_property
    def information(self) -> float:  # type: ignore[override]
        return self.sites.size / (self.shape.unit**2 * self.observed_time)

    @cached_property
    def axis(self) -> Axis:  # type: ignore[override]
        """At its scale, s moves over the whole record by about as much as all the data can tell."""
        variance = self.process.variance(self.observed_time, self.parameters.memory[0])
        return Axis(
            math.pi / (self.information * self.observed_time * variance) ** (0.5 / self.process.power),
            self.process.power,
        )

    @property
    def has_terms(self) -> bool:  # type: ignore[override]
        return self.sites.terms is not None

    @property
    def local(self) -> LocalSigma | None:  # type: ignore[override]
        return self.sites.chain.local

    @property
    def fitted(self) -> dict[str, float]:
        return dict(self.found)

    def log_prior(self, sigma: Any) -> Any:
        return -((sigma / self.half_normal) ** 2) / 2 - (sigma / self.ceiling) ** 4 / 2

    def solved(
        self, sigmas: Any, near: Curves | SiteCurve | None, sites: Sites | None = None, precision: float = DECREMENT_TOL
    ) -> Curves:
        """The ML curves, which start from the nearest of others."""
        near = near.curves if isinstance(near, SiteCurve) else near
        least = float(self.axis.sigma(LEAST_SIGMA)) * self.process.stationary
        sites, near, parameters = (
            sites or self.sites,
            near or self.start,
            self.parameters.at(np.where(sigmas, sigmas, least)),
        )
        start = None if near is None else near.nearest(parameters.sigma, sites)
        curves = ml_curves(sites, self.process, parameters, self.shape.level, start, precision)
        if not np.isfinite(curves.log_weight).any():
            way_out = ', or prior "brownian"' * (self.process.size > 1)
            raise Unbounded(UNBOUNDED_CURVE.format(self.process.name, way_out))
        return highest(curves, self.shape.level, self.shape.unit)[0] if self.shape.heavy_tails else curves

    def guess(self) -> Guess:
        return self.rough.guess

    @cached_property
    def rough(self) -> Rough:
        """Laplace's evidence on a coarse grid, with the top of the parabola through each peak."""
        sites = excerpt_of(self.sites)
        fastest = self.process.sigma_for(MAX_GUESSED_SPEED * self.sites.size / self.observed_time, self.information)
        u = GUESS_SPACING * np.arange(max(round(self.axis.u(min(fastest, 2 * self.ceiling)) / GUESS_SPACING) + 1, 4))
        curves = self.solved(self.axis.sigma(u), None, sites, GUESS_PRECISION)
        values = curves.laplace + self.log_prior(curves.parameters.sigma)
        best, first = curves.only([values.argmax()]), curves
        while values[-1] > values.max() - GUESS_DEPTH and self.axis.sigma(u[-1]) < self.largest_sigma:
            more = u[-1] + GUESS_SPACING * np.arange(1, 4)
            curves = self.solved(self.axis.sigma(more), curves, sites, GUESS_PRECISION)
            own = curves.laplace + self.log_prior(curves.parameters.sigma)
            best = curves.only([own.argmax()]) if own.max() > values.max() else best
            u, values = np.r_[u, more], np.r_[values, own]
        values = np.maximum(values, -EVIDENCE_FLOOR) * (self.sites.size / sites.size)
        return Rough(Guess(*_with_tops(self.axis, u, values)), best, first)

    @cached_property
    def largest_sigma(self) -> float:
        step = self.observed_time / self.sites.size
        return math.sqrt(
            MAX_VARIANCE_RATIO * self.shape.unit**2 / self.process.variance(step, self.parameters.memory[0])
        )

    @property
    def largest_tried(self) -> float:
        return self.largest_sigma

    def family(self, sigmas: Floats, heavy: float, near: SiteCurve | None) -> SiteCurve | None:
        if sigmas[-1] > self.largest_sigma or sigmas.size * self.sites.size > MAX_CURVE_VALUES:
            return None
        first = self.rough.first if self.rough.first.sites is self.sites else None
        return SiteCurve(self.solved(sigmas, near or first, None, SCAN_PRECISION), heavy, self.duration)

    def one(self, sigma: float, near: SiteCurve | None) -> SiteCurve:
        """A family of one sigma, on a record of any length."""
        return SiteCurve(self.solved(sigma, near), sigma, self.duration)

    def serves(self, family: SiteCurve, sigma: float) -> bool:
        return True

    @property
    def orders(self) -> tuple[int, ...]:
        return (3, SHIPPED_MESSAGES[1] + 1) if self.has_exact else (2,)

    def evidences(self, family: SiteCurve, order: int) -> Floats:
        """The loop after each of `orders` need only show what those leave out, so it continues the last two's ratio."""
        curves, loops = family.curves, order - (order - 1 in self.orders)
        terms = np.zeros((len(curves.s), order))
        if curves.sites.likelihood.quadratic:
            terms[:, 0] = curves.laplace  # its determinant is the same on any curve
        else:
            found = evidence_terms(gaussian := laplace(curves, None, 2 * loops), loops)
            terms[:, :loops] = found if self.has_exact else bounded_loops(gaussian, found)
        if not (
            np.abs(terms) < EVIDENCE_FLOOR
        ).all():  # a curve that did not settle has no weight, and a loop may overflow
            terms = np.where(np.isfinite(terms), terms, -EVIDENCE_FLOOR)
            terms[:, 1:] = np.where(
                terms[:, :1] == -EVIDENCE_FLOOR, 0, terms[:, 1:].clip(-EVIDENCE_FLOOR, EVIDENCE_FLOOR)
            )
        if loops < order:
            ratios = abs(terms[:, -2]) / (abs(terms[:, -3]) + 1e-300)
            terms[:, -1] = terms[:, -2] * np.minimum(LOOP_GROWTH * ratios, 1)
        terms[:, 0] += self.log_prior(curves.parameters.sigma)
        return terms

    def member(self, family: SiteCurve, sigma: float) -> SiteCurve:
        return replace(family, curves=self.solved(sigma, family.curves, family.curves.sites), sigma=sigma)

    def evidence(self, order: int | None) -> "SiteEvidence":
        return SiteEvidence(self, order)

    def curve(self, sigma: float, tol: float, near: SiteCurve | None = None) -> SiteCurve:
        if sigma > self.largest_sigma:
            raise Unbounded(self.too_large(sigma))
        return near or SiteCurve(self.solved(sigma, None), sigma, self.duration)

    def too_large(self, sigma: float) -> str:
        wander = sigma * math.sqrt(self.process.variance(self.observed_time, self.parameters.memory[0]))
        return (
            f"sigma = {sigma:g} would let s wander by {wander:.3g} over the window; the {self.process.name} prior's "
            f"sigma is per unit of time to the power {2 * self.process.degree - 1}/2, so check that unit"
        )

    def ml(self, curve: SiteCurve, request: Request) -> Floats:
        return curve.at(request.offsets)

    def at_sigma(self, request: Request, curve: SiteCurve, method: str) -> Marginals:
        return self._marginals(request, curve.curves, np.ones(1), method)[0]

    def at_sigmas(
        self, request: Request, shares: dict[float, float], method: str, near: SiteCurve | None
    ) -> dict[float, Marginals]:
        sigmas, found = sorted(shares), list[Marginals]()
        batch = max(MAX_CURVE_VALUES // (4 * (self.sites.size + request.offsets.size)), 1)
        for first in range(0, len(sigmas), batch):
            own = sigmas[first : first + batch]
            found += self._at_sigmas(request, np.array(own), np.array([shares[sigma] for sigma in own]), method, near)
        return dict(zip(sigmas, found, strict=True))

    def _at_sigmas(
        self, request: Request, sigmas: Floats, shares: Floats, method: str, near: SiteCurve | None
    ) -> list[Marginals]:
        return self._marginals(request, self.solved(sigmas, near), shares, method)

    def _marginals(self, request: Request, curves: Curves, shares: Floats, method: str) -> list[Marginals]:
        if not np.isfinite(curves.log_weight).all():
            raise Unbounded(UNBOUNDED_CURVE.format(self.process.name, ""))
        found = marginals(request, curves, shares, method, self.shape)
        priors = self.log_prior(curves.parameters.sigma).tolist()
        return [replace(own, log_evidence=own.log_evidence + prior) for own, prior in zip(found, priors, strict=True)]

    def scores(self, sigma: float, offsets: Floats, variance: Floats, size: int, rng: np.random.Generator) -> Floats:
        gaussian = laplace(self.curve(sigma, 1e-3).curves, offsets)
        return (Laplace.scores if self.sites.terms is None else joint_scores)(gaussian, variance, size, rng)

    def of_trend(self) -> "SiteSolver":
        terms = self.sites.terms and replace(self.sites.terms, trend_only=True)
        return replace(self, sites=replace(self.sites, terms=terms))

    def outline(self) -> tuple[Guess, SiteCurve]:
        """That evidence as it stands, for a long record that of its excerpt; and the best curve."""
        (sigmas, values), best, _ = self.rough
        scaled = Guess(sigmas, values * (best.sites.size / self.sites.size))
        return scaled, SiteCurve(best, float(best.parameters.sigma[0]), self.duration)

    def own_peaks(self, most: int) -> tuple[Floats, Floats]:
        """Up to so many of the sites' times, and the s at which each one's own likelihood is highest."""
        rows = np.arange(0, self.sites.size, 1 + self.sites.size // most)
        peaks = own_peaks(self.sites, self.parameters, np.full(rows.size, self.shape.level), self.shape.unit, rows)
        return self.sites.times[rows], peaks

    def probes(self) -> Floats:
        return self.sites.times

    def unobserved(self, offsets: Floats) -> Any:
        times = self.sites.times
        if offsets is times or self.process.stationary:
            return False
        after = times.searchsorted(offsets).clip(1, max(times.size - 1, 1)) % times.size
        return (
            np.minimum(abs(offsets - times[after - 1]), abs(offsets - times[after]))
            > UNOBSERVED_STEPS * self.observed_time / times.size
        )

    def reaches_far(self, offsets: Floats, sigma: float) -> bool:
        if self.sites.drift and self.process.papers:
            last = self.sites.times[np.flatnonzero(self.sites.columns["y"])[-1]]
            if sigma**2 * (self.sites.times[-1] - last) > LONG_FALL_VARIANCE:
                return True
        return super().reaches_far(offsets, sigma)

    def log_volume(self, curve: SiteCurve, sigmas: Floats) -> Any:
        """A flat derivative of s gets a normal prior, as wide as it wanders in a few τ and as takes s across its range
        once. Either end can count as the start, so each counts half."""
        process, sites = self.process, curve.curves.sites
        if process.stationary:
            return self.log_baseline_width
        total = -drift_tilt(*curve.gaussian.ends[0, :, 0, 0]) if sites.drift and process.papers else 0.0
        reach = 1.0 if sites.level is not None else math.hypot(self.shape.unit, float(curve.curves.s.std()))
        speeds = np.maximum(process.speed(sigmas, self.information), 1e-9 / self.observed_time)
        for k in range(1, process.size):
            spread = (reach / self.observed_time**k) ** 2 + SLOPE_VARIANCE_FACTOR * sigmas**2 / speeds ** (
                2 * (process.degree - k) - 1
            )
            for mean, variance in curve.gaussian.ends[0, :, k].tolist():
                total = total - (mean**2 / (variance + spread) + np.log(2 * math.pi * (variance + spread))) / 4
        return total


class SiteEvidence:
    """As `EventEvidence`. Each curve starts from the last."""

    def __init__(self, solver: SiteSolver, order: int | None) -> None:
        self.solver, self.order, self.meshes, self.last_loop = solver, order, 0, math.inf
        self._curve: SiteCurve | None = None
        self._family: SiteCurve | None = None

    def __call__(self, sigma: float) -> float:
        curve = self.curve(sigma)
        if self.order is None:
            return exact_evidence(curve.curves, self.solver.shape) + float(self.solver.log_prior(sigma))
        terms = self.solver.evidences(curve, self.order)[0]
        self.last_loop = abs(float(terms[-1]))
        return float(terms.sum() if self.last_loop < max(curve.curves.sites.size, 10) / 4 else terms[0])

    def omitted(self, sigma: float) -> float:
        assert self.order is not None
        return abs(float(self.solver.evidences(self.curve(sigma), self.order + 1)[0, -1]))

    def curve(self, sigma: float) -> SiteCurve:
        if self._curve is None or self._curve.sigma != sigma:
            family = None
            with suppress(*[Unbounded] * (self._family is not None)):  # then it is sigma that ran off
                family = self.solver.one(sigma, self._family) if sigma <= self.solver.largest_tried else None
            if family is None:
                raise Unbounded(UNBOUNDED_SIGMA.format(self.solver.process.name))
            self.meshes += self._family is None or family.cells is not self._family.cells
            self._family, self._curve = family, replace(family, sigma=sigma)
        return self._curve


def excerpt_rows(sites: Sites, size: int | None = None) -> Integers | None:
    """Runs that are spread over a long record show both its fast changes and its slow ones."""
    if sites.size <= 2 * (size := size or EXCERPT_SITES):
        return None
    length = size // EXCERPT_RUNS
    firsts = np.linspace(0, sites.size - length, EXCERPT_RUNS).astype(np.int64)
    return np.ravel(firsts[:, None] + np.arange(length))


def excerpt_of(sites: Sites, size: int | None = None) -> Sites:
    return sites if (rows := excerpt_rows(sites, size)) is None else sites.excerpt(rows)


def _with_tops(axis: Axis, u: Floats, values: Floats) -> tuple[Floats, Floats]:
    before, middle, after = values[:-2], values[1:-1], values[2:]
    peaks = np.flatnonzero((middle > before) & (middle > after))
    slope, bend = (after - before)[peaks] / 2, (2 * middle - before - after)[peaks]
    places = u[peaks + 1] + GUESS_SPACING * slope / bend
    order = np.argsort(np.r_[u, places], kind="stable")
    return axis.sigma(np.r_[u, places][order]), np.r_[values, middle[peaks] + slope**2 / (2 * bend) + 1e-6][order]
