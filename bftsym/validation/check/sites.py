"""Data at separate times: the messages against Wick's theorem on three sites, which knows nothing of a chain."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product
from typing import Any

import mpmath
import numpy as np
import sympy
from scipy import linalg

from bftsym.checking.comparison import Comparison, worst
from bftsym.runtime.model.likelihood import named_likelihood
from bftsym.runtime.model.parameters import Parameters
from bftsym.runtime.model.prior import Prior, Process
from bftsym.runtime.observations.sites import Sites
from bftsym.runtime.posterior.marginals import SHIPPED_MESSAGES
from bftsym.runtime.sites.laplace import laplace
from bftsym.runtime.sites.newton import ml_curves
from bftsym.runtime.sites.sweep import expand
from bftsym.symbolic.likelihoods import NAMED, read
from bftsym.symbolic.messages import CONSTANT_TERM, Row, message_maps, name, unknowns

DERIVED_ORDERS = {1: 4, 2: 2, 3: 2}  # for each size of the state
SITE_DIGITS, MAX_CHECKED_DERIVATIVE = 8, 10
SITE_TIMES, SUCCESSES, BINOMIAL_TRIALS, SITE_SIGMA = np.array([0.0, 0.7, 1.9]), np.array([1.0, 4.0, 2.0]), 5.0, 1.3
SITE_PRIORS = (
    Prior([[-0.6]], [1]),
    Prior([[0, 1], [-2, -0.5]], [0, 1]),
    Prior([[0, 1, 0], [0, 0, 1], [-1, -3, -2]], [0, 0, 1]),
)
Series = list[Any]  # in ε = √ħ


def messages(digits: int) -> Iterator[Comparison]:
    """The engine's rows in long floats, at couplings and correlations that have no pattern."""
    for size, order in DERIVED_ORDERS.items():
        couplings = [[mpmath.sin(3 * site + k * k) for k in range(2 * order + 3)] for site in range(3)]
        steps = [mpmath.matrix(np.cos(np.arange(i, i + size**2).reshape(size, size) ** 2) / 3) for i in (1, 2)]
        maps, loops = message_maps(size, order), dict.fromkeys(range(2, order + 2), 0)
        values: dict[str, Any] = {name("v", index): 0 for index in unknowns(size, order)}
        for own, r in zip(couplings, [*steps, mpmath.zeros(size)], strict=True):
            for k in range(3, len(own)):
                values[name("v", (0, k, *[0] * (size - 1)))] -= own[k] / math.factorial(k)
            found = _evaluated(maps.marginal, values)
            after = _evaluated(maps.step, values | {f"r{a}{b}": r[a, b] for a, b in product(range(size), repeat=2)})
            values = {key: after[f"w{key[1:]}"] for key in values}
            loops = {loop: total + after[f"e{loop}"] for loop, total in loops.items()}
        first, second, across = steps[0][0, 0], steps[1][0, 0], (steps[0] * steps[1])[0, 0]
        cumulants, evidence = wick(couplings, [[1, first, across], [first, 1, second], [across, second, 1]], 2, order)
        pairs = [(found[f"k{n}_{loop}"], value) for (n, loop), value in cumulants.items()]
        pairs += [(total, evidence[loop]) for loop, total in loops.items()]
        long = [(sympy.Float(own, mpmath.mp.dps), value) for own, value in pairs]
        yield worst(f"messages of size {size}, order {order}: against Wick's theorem", long, digits)


def shipped_messages(digits: int) -> Iterator[Comparison]:
    """The printed Kalman smoother and loops on binomial values, against dense matrices and Wick's theorem."""
    sites = Sites.of(named_likelihood("binomial"), SITE_TIMES, {"y": SUCCESSES, "n": BINOMIAL_TRIALS})
    for prior in SITE_PRIORS:
        order = SHIPPED_MESSAGES[size := len(prior.drift)]
        curves = ml_curves(sites, Process("custom", prior), Parameters(np.array([SITE_SIGMA])), 0.0, None, 1e-24)
        terms, loops = expand(gaussian := laplace(curves, None, 2 * order + 2), order)
        ml, slopes, inverse = gaussian.ml[0], gaussian.terms[:, 0], np.linalg.inv(_covariance(prior))
        covariance = np.linalg.inv(inverse - np.diag(slopes[2]))
        sd, volume = np.sqrt(np.diag(covariance)), np.linalg.slogdet(covariance @ inverse)[1] / 2
        height = slopes[0].sum() + sites.constants(curves.parameters, curves.s)[0] - ml @ inverse @ ml / 2
        pairs = [*zip(slopes[1], inverse @ ml, strict=True), *zip(gaussian.sd[0], sd, strict=True)]
        yield worst(
            f"shipped kalman{size}: against dense matrices", [*pairs, (loops[0, 0], height + volume)], SITE_DIGITS
        )
        couplings = (slopes * sd ** np.arange(len(slopes))[:, None]).T.tolist()
        cumulants, evidence = wick(couplings, (covariance / np.outer(sd, sd)).tolist(), 1, order)
        pairs = [(terms[n - 1, loop - 1, 0, 1], value) for (n, loop), value in cumulants.items()]
        pairs += [(loops[0, loop - 1], value) for loop, value in evidence.items()]
        yield worst(f"shipped messages{size}: against Wick's theorem", pairs, SITE_DIGITS)


def shipped_likelihoods(digits: int) -> Iterator[Comparison]:
    """Each one's printed derivatives, against differences of its formula in long floats."""
    for key, definition in NAMED.items():
        likelihood, s = named_likelihood(key), 0.3
        arguments = [np.float64(value) for value in (2, 5, 3)[: 1 + len(likelihood.symbols)]]
        formula = sympy.lambdify(["s", "y", *likelihood.symbols], read(definition.density, "likelihood"), "mpmath")
        numeric = mpmath.diffs(
            lambda x, f=formula, own=arguments: f(x, *map(mpmath.mpf, own)), s, MAX_CHECKED_DERIVATIVE
        )
        printed = [float(term) for term in likelihood.derivatives(np.float64(s), *arguments)]
        printed[0] += float(likelihood.constant(*arguments))
        yield worst(f"shipped likelihoods, {key}: derivatives", zip(printed, numeric, strict=False), SITE_DIGITS)


def wick(
    couplings: Sequence[Series], correlations: Sequence[Series], site: int, order: int
) -> tuple[dict[tuple[int, int], Any], dict[int, Any]]:
    """Under the weight exp(Σ εᵏ⁻² cₖ zᵏ/k!) on three normals: loop l of cumulant n at one site, which is the term in
    ε^(2l − n), and the loops of the log of the total. They run one loop past `order`, but for the mean's."""
    top = 2 * order

    @cache
    def normal(*powers: int) -> Any:
        """⟨zₐ f⟩ = Σ Cₐᵦ ⟨∂f/∂zᵦ⟩"""
        if sum(powers) % 2 or not any(powers):
            return 1 - sum(powers) % 2
        a = next(i for i, power in enumerate(powers) if power)
        rest = [power - (i == a) for i, power in enumerate(powers)]
        lowered = ((b, normal(*rest[:b], power - 1, *rest[b + 1 :])) for b, power in enumerate(rest) if power)
        return sum(correlations[a][b] * rest[b] * value for b, value in lowered)

    moments: list[Series] = [[0] * (top + 1) for _ in range(order + 3)]
    factors = [_exponential(own, top) for own in couplings]
    for grades in (own for own in product(range(top + 1), repeat=3) if sum(own) <= top):
        for terms in product(*(own[grade].items() for own, grade in zip(factors, grades, strict=True))):
            weight = math.prod(value for _, value in terms)
            for n in range(sum(grades) % 2, len(moments), 2):
                powers = (power + n * (i == site) for i, (power, _) in enumerate(terms))
                moments[n][sum(grades)] += weight * normal(*powers)
    logs = _logarithm([[value / mpmath.factorial(n) for value in row] for n, row in enumerate(moments)])
    wanted = [(n, loop) for loop in range(1, order + 2) for n in range(1, loop + 2) if 0 < 2 * loop - n <= top]
    cumulants = {(n, loop): math.factorial(n) * logs[n][2 * loop - n] for n, loop in wanted}
    return cumulants, {loop: logs[0][2 * loop - 2] for loop in range(2, order + 2)}


def _exponential(couplings: Series, top: int) -> list[dict[int, Any]]:
    """For each power of ε, the polynomial in z, from g E_g = Σ h V_h E_(g − h)."""
    found: list[dict[int, Any]] = [{0: 1}]
    for grade in range(1, top + 1):
        found.append({})
        for own in range(1, grade + 1):
            for power, value in found[grade - own].items():
                term = own * couplings[own + 2] / math.factorial(own + 2) * value / grade
                found[grade][power + own + 2] = found[grade].get(power + own + 2, 0) + term
    return found


def _logarithm(series: list[Series]) -> list[Series]:
    """Of a series in two variables that starts at 1, from D ln Z × Z = D Z, where D counts the degree."""
    logs: list[Series] = [[0] * len(row) for row in series]
    for n, grade in list(product(range(len(series)), range(len(series[0]))))[1:]:
        lower = product(range(n + 1), range(grade + 1))
        known = sum((m + own) * logs[m][own] * series[n - m][grade - own] for m, own in lower)
        logs[n][grade] = series[n][grade] - known / (n + grade)
    return logs


def _evaluated(rows: list[Row], values: dict[str, Any]) -> dict[str, Any]:
    found = values | {CONSTANT_TERM: mpmath.mpf(1)}
    for target, terms in rows:
        found[target] = mpmath.fsum(mpmath.mpf(c.numerator) / c.denominator * found[a] * found[b] for c, a, b in terms)
    return found


def _covariance(prior: Prior) -> np.ndarray:
    """Of s at the sites: the first entry of exp(drift × lag) P, where P solves Lyapunov's equation."""
    stationary = linalg.solve_continuous_lyapunov(prior.drift, -(SITE_SIGMA**2) * np.outer(prior.noise, prior.noise))
    return np.array(
        [[(linalg.expm(prior.drift * abs(a - b)) @ stationary)[0, 0] for a in SITE_TIMES] for b in SITE_TIMES]
    )
