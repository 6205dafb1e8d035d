"""The loop expansion for data at separate times: a Kalman smoother whose message carries higher terms.

Laplace's approximation is a Gaussian Markov chain. In units z in which each state is a standard normal, with z₀ along
s, a neighbour's state is R z plus noise of covariance G = 1 − R Rᵀ. What Laplace leaves out of the data on one side is
exp(−V/ħ), with V = Σ ħˡ v[l,k] zᵏ. Order L needs 2l + |k| ≤ 2L + 1. One more gives the next loop of all but the mean,
for the error, at half the cost of that whole loop. Two polynomial maps follow from one average:

    step       V(z) → −ħ ln ⟨exp(−V(R z + √ħ noise)/ħ)⟩
    marginal   the same with G = 1 and R z = (j, 0, ...), which is minus the generating function of the cumulants of z₀

They depend on the size of the state and on the order, and on no likelihood or prior. Each is a list of named sums of
products, so that it stays polynomial in the order. This takes no SymPy, so an estimate can ask for a higher order.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations_with_replacement, product, repeat
from math import factorial

Index = tuple[int, ...]  # the power of ħ, and then that of each component
Term = tuple[Fraction, str, str]  # a number times two names, of which either may be CONSTANT_TERM
Row = tuple[str, list[Term]]
Polynomial = dict[Index, tuple[Fraction, str]]  # each coefficient as a number times a name
CONSTANT_TERM = "1"


@dataclass(frozen=True)
class MessageMaps:
    size: int
    order: int
    step: list[Row]  # from r<ab> and v<l>_<k> to the next v<l>_<k>, named w<l>_<k>, and the evidence's loops e<l>
    marginal: list[Row]  # from the sum of both messages and the site's own terms to k<n>_<l>, loop l of cumulant n


def message_maps(size: int, order: int) -> MessageMaps:
    """Derive both maps for a state of `size` components, through `order` loops and the next for their error."""
    if size < 1 or order < 1:
        raise ValueError(f"the size of the state and the order must be at least 1, not {size} and {order}")
    message = {index: (Fraction(1), name("v", index)) for index in unknowns(size, order)}
    return MessageMaps(size, order, _step(message, size, order), _marginal(message, size, order))


def unknowns(size: int, order: int) -> list[Index]:
    """The terms of V, lower orders first. It has no Gaussian part, and its constants go to the evidence."""
    indices = [(loop, *k) for loop in range(order + 1) for k in product(range(2 * order + 3), repeat=size)]
    kept = [index for index in indices if any(index[1:]) and 0 < _grade(index) <= 2 * order]
    return sorted(kept, key=lambda index: (_grade(index), index[0], [-power for power in index[1:]]))


def name(letter: str, index: Index) -> str:
    return letter + "_".join(map(str, index))


def _step(message: Polynomial, size: int, order: int) -> list[Row]:
    rows: list[Row] = []
    covariance: dict[Index, str] = {}
    for a, b in combinations_with_replacement(range(size), 2):
        terms = [(Fraction(-1), f"r{a}{c}", f"r{b}{c}") for c in range(size)]
        rows.append((f"g{a}{b}", [(Fraction(1), CONSTANT_TERM, CONSTANT_TERM)] * (a == b) + terms))
        covariance[a, b] = covariance[b, a] = f"g{a}{b}"
    if size == 1:  # G is a number, so it can stand for λ, which spares a third of the terms
        rows += [(f"g^{m + 1}", [(Fraction(1), f"g^{m}" if m > 1 else "g00", "g00")]) for m in range(1, 3 * order + 1)]
        times = [CONSTANT_TERM, "g00", *(target for target, _ in rows[1:])]
        averaged = _averaged(_flow(message, {(0, 0): CONSTANT_TERM}, size, order, rows), times, rows)
    else:
        averaged = _averaged(_flow(message, covariance, size, order, rows), repeat(CONSTANT_TERM), rows)
    powers = _powers_of_product(size, 2 * order + 2, rows)
    for index in message:
        alike = (other for other in message if other[0] == index[0] and sum(other) == sum(index))
        terms = [(averaged[other][0], averaged[other][1], powers[other[1:], index[1:]]) for other in alike]
        rows.append((name("w", index), terms))
    for loop in range(2, order + 2):
        number, constant = averaged[loop, *[0] * size]
        rows.append((f"e{loop}", [(-number, constant, CONSTANT_TERM)]))
    return _without_unused(rows, "we")


def _marginal(message: Polynomial, size: int, order: int) -> list[Row]:
    """The term ħˡ jⁿ belongs to loop l + n − 1. The Gaussian variance, which is the first loop's, is left out."""
    rows: list[Row] = []
    averaged = _averaged(
        _flow(message, {(a, a): CONSTANT_TERM for a in range(size)}, size, order, rows), repeat(CONSTANT_TERM), rows
    )
    for loop in range(1, order + 2):
        for n in range(1, loop + 2):
            if (index := (loop + 1 - n, n, *[0] * (size - 1))) in averaged:
                rows.append((f"k{n}_{loop}", [(-factorial(n) * averaged[index][0], averaged[index][1], CONSTANT_TERM)]))
    return _without_unused(rows, "k")


def _flow(start: Polynomial, covariance: dict[Index, str], size: int, order: int, rows: list[Row]) -> list[Polynomial]:
    """The Taylor series of the flow ∂V/∂λ = ½ Σ G_ab (ħ ∂_a∂_b V − ∂_a V ∂_b V), which at λ = 1 gives the average.

    With V = Σ λᵐ Vₘ and the flux Uₐ = Σ G_ab ∂_b V, that is 2 (m + 1) Vₘ₊₁ = Σₐ (ħ ∂ₐUₐₘ − Σᵢ ∂ₐVᵢ Uₐ,ₘ₋ᵢ). Each power
    of λ takes two from the degree of a product of vertices, so the series ends.
    """
    series, slopes, fluxes = [start], list[list[Polynomial]](), list[list[Polynomial]]()
    for m in range(3 * order + 1):
        slopes.append([_derivative(series[m], a) for a in range(size)])
        fluxes.append([_flux(slopes[m], covariance, a, f"u{a}{m}_", rows) for a in range(size)])
        sums: dict[Index, list[Term]] = defaultdict(list)
        share = Fraction(1, 2 * (m + 1))
        for a in range(size):
            for (loop, *k), (number, flux) in _derivative(fluxes[m][a], a).items():
                sums[loop + 1, *k].append((share * number, flux, CONSTANT_TERM))
            for i in range(m + 1):
                for index, times, term in _products(slopes[i][a], fluxes[m - i][a], i, m - i, order):
                    sums[index].append((-share * times * term[0], term[1], term[2]))
        series.append(_named(sums, f"f{m + 1}_", rows))
    return series


def _averaged(series: list[Polynomial], powers: Iterable[str], rows: list[Row]) -> Polynomial:
    """The sum of that series, at these powers of λ."""
    totals: dict[Index, list[Term]] = defaultdict(list)
    for part, power in zip(series, powers, strict=False):
        for index, (number, coefficient) in part.items():
            totals[index].append((number, coefficient, power))
    return _named(totals, "a", rows)


def _products(slope: Polynomial, flux: Polynomial, i: int, j: int, order: int) -> Iterator[tuple[Index, int, Term]]:
    """The terms of ∂ₐVᵢ Uₐⱼ within the order. G is symmetric, so of two mirror images one is kept, and counts twice."""
    by_grade = defaultdict(list)
    for index, coefficient in flux.items():
        by_grade[_grade(index) + 1].append((index, coefficient))
    for left, (number, first) in slope.items():
        own = _grade(left) + 1  # before the derivative
        for other in range(own + (i > j), 2 * order + 1 - own):
            for right, (factor, second) in by_grade[other]:
                index = tuple(p + q for p, q in zip(left, right, strict=True))
                yield index, 1 + ((own, i) != (other, j)), (number * factor, first, second)


def _flux(slopes: list[Polynomial], covariance: dict[Index, str], a: int, prefix: str, rows: list[Row]) -> Polynomial:
    sums: dict[Index, list[Term]] = defaultdict(list)
    for b, slope in enumerate(slopes):
        for index, (number, coefficient) in slope.items() if (a, b) in covariance else ():
            sums[index].append((number, coefficient, covariance[a, b]))
    return _named(sums, prefix, rows)


def _derivative(polynomial: Polynomial, a: int) -> Polynomial:
    terms = polynomial.items()
    return {_lowered(index, a + 1): (number * index[a + 1], own) for index, (number, own) in terms if index[a + 1]}


def _powers_of_product(size: int, highest: int, rows: list[Row]) -> dict[tuple[Index, Index], str]:
    """[k, j] is the coefficient of zʲ in (R z)ᵏ, which is one more factor (R z)ₐ times a lower power."""
    found = {((0,) * size, (0,) * size): CONSTANT_TERM}
    for degree in range(1, highest + 1):
        monomials = [k for k in product(range(degree + 1), repeat=size) if sum(k) == degree]
        for k, j in product(monomials, repeat=2):
            a = next(a for a in range(size) if k[a])
            terms = [(Fraction(1), f"r{a}{b}", found[_lowered(k, a), _lowered(j, b)]) for b in range(size) if j[b]]
            found[k, j] = _named({k + j: terms}, "p", rows)[k + j][1]
    return found


def _named(sums: dict[Index, list[Term]], prefix: str, rows: list[Row]) -> Polynomial:
    """Give each sum a row, with like terms joined, unless it is only a multiple of one name."""
    polynomial: Polynomial = {}
    for index, terms in sums.items():
        joined: dict[tuple[str, str], Fraction] = defaultdict(Fraction)
        for number, a, b in terms:
            joined[max(a, b), min(a, b)] += number
        terms = [(number, a, b) for (a, b), number in joined.items()]
        if len(terms) == 1 and terms[0][2] == CONSTANT_TERM:
            polynomial[index] = terms[0][:2]
        else:
            rows.append((name(prefix, index), terms))
            polynomial[index] = Fraction(1), rows[-1][0]
    return polynomial


def _without_unused(rows: list[Row], results: str) -> list[Row]:
    """The rows that the results need. Those have one of these first letters."""
    needed, kept = set[str](), []
    for target, terms in reversed(rows):
        if target[0] in results or target in needed:
            kept.append((target, terms))
            needed.update(factor for term in terms for factor in term[1:])
    return kept[::-1]


def _grade(index: Index) -> int:
    """The power of √ħ in a term of V/ħ, where z is of the size √ħ."""
    return index[0] + sum(index) - 2


def _lowered(index: Index, place: int) -> Index:
    return (*index[:place], index[place] - 1, *index[place + 1 :])
