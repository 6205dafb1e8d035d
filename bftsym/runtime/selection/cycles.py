"""Each cycle's ridge, and what the cycle gains, where the likelihood is its parabola about one ML curve.

There the evidence is ½ hᵀ (S + Λ)⁻¹ h − ½ ln det(S + Λ) + ½ ln det Λ, with S the data's information on β and Λ the
ridge.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.evidence.maximum import maximise
from bftsym.runtime.model.terms import Terms
from bftsym.runtime.sites.border import information, solved
from bftsym.runtime.sites.laplace import laplace
from bftsym.runtime.sites.newton import Curves

# Of the amplitude's logarithm, and of the decay.
MIN_RIDGE_PARAMETERS, MAX_RIDGE_PARAMETERS = (np.log(1e-5), 0.0), (np.log(10.0), 4.0)
RIDGE_GAIN_TOL = 0.05  # nats


class Parabola(NamedTuple):
    terms: Terms
    information: Floats  # S
    force: Floats  # h

    @classmethod
    def about(cls, curves: Curves) -> "Parabola":
        gaussian, terms, design = laplace(curves), curves.sites.terms, curves.sites.design
        assert terms is not None and design is not None
        own = information(gaussian.markov(0), -gaussian.terms[2, 0], design)
        return cls(terms, own, (own + np.diag(terms.ridge)) @ gaussian.coefficients[0])

    def solution(self, ridge: Floats) -> tuple[Floats, float]:
        """β, and the log evidence."""
        if not ridge.size:
            return ridge, 0.0
        coefficients, determinant = solved(self.information + np.diag(ridge), self.force)
        return coefficients, float(self.force @ coefficients - determinant + np.log(ridge).sum()) / 2

    def best(self) -> "Parabola":
        """With the ridge at the evidence's maximum, and β there as the terms' `estimate`."""
        terms, count = self.terms, len(self.terms.cycles)

        def at(point: Floats) -> Terms:
            pairs = zip(terms.cycles, point.reshape(-1, 2).tolist(), strict=True)
            return replace(terms, cycles=tuple(replace(c, amplitude=np.exp(a), decay=b) for c, (a, b) in pairs))

        def heights(points: Floats) -> Floats:
            ridges = np.tile(terms.ridge, (len(points), 1))
            for place, (cycle, own) in enumerate(zip(terms.cycles, terms.blocks, strict=False)):
                sds = cycle.sds(np.exp(points[:, [2 * place]]), points[:, [2 * place + 1]])
                ridges[:, own] = (terms.reach * sds) ** -2
            return np.array([self.solution(ridge)[1] for ridge in ridges])

        if count:
            start = np.ravel([(np.log(cycle.amplitude), cycle.decay) for cycle in terms.cycles])
            bounds = np.tile(MIN_RIDGE_PARAMETERS, count), np.tile(MAX_RIDGE_PARAMETERS, count)
            terms = at(maximise(heights, start, *bounds, RIDGE_GAIN_TOL).point)
        return self._replace(terms=replace(terms, estimate=self.solution(terms.ridge)[0]))

    def without(self, place: int) -> "Parabola":
        terms, kept = self.terms, np.delete(np.arange(self.force.size), self.terms.blocks[place])
        estimate = None if terms.estimate is None else terms.estimate[kept]
        rest = replace(terms, cycles=terms.cycles[:place] + terms.cycles[place + 1 :], estimate=estimate)
        return Parabola(rest, self.information[np.ix_(kept, kept)], self.force[kept])

    def gains(self) -> dict[int, float]:
        """What each optional cycle adds to the log evidence of the others."""
        whole = self.solution(self.terms.ridge)[1]
        rests = {place: self.without(place) for place, cycle in enumerate(self.terms.cycles) if cycle.optional}
        return {place: whole - rest.solution(rest.terms.ridge)[1] for place, rest in rests.items()}
