"""The posterior, averaged over the priors that the evidence leaves open."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bftsym.runtime.arrays import Floats, evenly
from bftsym.runtime.evidence.model import Model
from bftsym.runtime.evidence.priors import MAX_MESHED_DEFICIT, Candidate
from bftsym.runtime.observations.counts import Counts
from bftsym.runtime.observations.events import Events
from bftsym.runtime.outputs import even_times
from bftsym.runtime.posterior.marginals import USUAL_TOL, Marginals
from bftsym.runtime.posterior.methods import DIVERGENT_ERROR
from bftsym.runtime.solution import Part, Solution, Solved
from bftsym.runtime.solvers.meshed import MeshSolver
from bftsym.runtime.solvers.solver import Curve, Unbounded

# Nats: a prior that trails by more has under 5% of the weight, and is left out of the average.
MAX_AVERAGED_DEFICIT = 3.0
RETRY_TOL_SHARE = 0.5  # of tol, on a second try
DECISIVE_LEAD = 20.0  # nats
# On the rates of `python -m benchmarks priors`, no series met the usual tolerance past this variance at a sigma of
# this weight.
MAX_SERIES_VARIANCE, SCREENED_WEIGHT = 1.35, 0.01
UNUSED_PRIOR_NOTE = "the {} prior may fit better, but its series does not meet tol here, so it was not used"


class Weighed(NamedTuple):
    solution: Solution
    best: Candidate
    curve: Curve
    t: Floats
    solved: Solved
    rival: Candidate | None  # the best of the others whose evidence can be trusted
    notes: list[str]


def weighed(unweighed: Solution, ranked: list[Candidate], at: Floats | None, points: int | None) -> Weighed:
    """Priors without an exact method are solved first, since one whose series falls short may have to give way."""
    tol, notes, passed_over = unweighed.request.tol, [], []
    while True:
        best, close = ranked[0], [own for own in ranked if own.score >= ranked[0].score - _averaged_deficit(own)]
        odds = [math.exp(own.score - best.score) for own in close]
        parts = zip(close, [own / sum(odds) for own in odds], strict=True)
        solution = unweighed.over([Part(own.solver, own.sigma, own.grid, weight) for own, weight in parts])
        curves = [own.solver.curve(own.sigma, tol, own.search and own.search.curve) for own in close]
        curve = best.solver.in_real_time(curves[0])
        t, sparse = _output_times(unweighed.model, curve, at, points)
        (offsets, places), results = solution.offsets(t), dict[int, Marginals]()
        for place, own in sorted(enumerate(close), key=lambda each: each[1].solver.has_exact):
            try:
                if len(ranked) > 1 and _bound_to_fail(own, tol):
                    error = math.inf
                else:
                    results[place] = solution.of_part(solution.parts[place], offsets, curves[place])
                    error = float(np.fmin(results[place].error.max(), np.inf))  # NaN counts as infinite
            except Unbounded:
                if not _gives_way(own, error := math.inf, ranked):
                    raise
            if error > tol and _gives_way(own, error, ranked):
                notes += [UNUSED_PRIOR_NOTE.format(own.solver.process.name)] * (own is best)
                passed_over += [own] * (error <= DIVERGENT_ERROR)  # past it, its evidence is in doubt too
                ranked = [other for other in ranked if other is not own]
                break
        else:
            others = [own for own in (*passed_over, *ranked) if own.solver.process is not best.solver.process]
            rival = max(others, key=lambda own: own.log_integral, default=None)
            solved = solution.joined(offsets, places, [results[place] for place in sorted(results)])
            if solved.result.error.max() > tol > max(own.error.max() for own in results.values()):
                strict = replace(
                    solution, request=solution.request.loosened(RETRY_TOL_SHARE)
                )  # the parts' distance adds error
                again = [strict.of_part(part, offsets, own) for part, own in zip(solution.parts, curves, strict=True)]
                solved = strict.joined(offsets, places, again)
            return Weighed(solution, best, curve, t, solved, rival, notes + sparse)


def _averaged_deficit(own: Candidate) -> float:
    """A mesh of its own costs several times the rest of the fit, so such a prior must weigh more to be averaged in."""
    return MAX_MESHED_DEFICIT if own.screened or isinstance(own.solver, MeshSolver) else MAX_AVERAGED_DEFICIT


def _bound_to_fail(own: Candidate, tol: float) -> bool:
    """Whether the variance of the log rate is past any series at a sigma that matters. To find that out from the
    series itself can take a second."""
    if own.solver.has_exact or not isinstance(own.solver, MeshSolver) or own.grid is None or tol > USUAL_TOL:
        return False
    largest = max(node for node, weight in own.grid.weights().items() if weight > SCREENED_WEIGHT)
    return bool(own.solver.curve(own.grid.sigma(largest), tol).gaussian.sd.max() ** 2 > MAX_SERIES_VARIANCE)


def _gives_way(own: Candidate, error: float, ranked: list[Candidate]) -> bool:
    """To a prior that meets the tolerance; unless its own error would hardly show, and the others are far worse, or
    have terms, with which no method is exact. On a mesh it always does."""
    others = [other.score for other in ranked if other is not own]
    if not others or own.solver.has_exact:
        return False
    if isinstance(own.solver, MeshSolver):
        return True
    return error > DIVERGENT_ERROR or not (own.score > max(others) + DECISIVE_LEAD or own.solver.has_terms)


def _output_times(model: Model, curve: Curve, at: Floats | None, points: int | None) -> tuple[Floats, list[str]]:
    source = model.source
    if at is not None or points is not None:
        return evenly(source.t_start, source.t_stop, points or 0) if at is None else at, []
    if isinstance(source, Events):
        return even_times(source.t_start, source.t_stop, model.speed(curve), model.size)
    return source.reported.centres if isinstance(source, Counts) else source.stamps, []
