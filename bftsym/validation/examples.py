"""Figs. 1 and 2 and the supplement's further examples: δp from the sampler against Gram–Charlier."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtr

from bftsym.api.sampling import sample
from bftsym.generated.shape import cumulants_of_shape
from bftsym.runtime.arrays import Floats
from bftsym.symbolic.potential import POISSON
from bftsym.validation.claims import Claim
from bftsym.validation.records import PAPER_LENGTH, PAPER_SIGMA, Record
from bftsym.validation.run import Run
from bftsym.validation.theory import PHI_RADIUS, centred_grid, compare, next_order

CANDIDATE_RECORDS = 200
PHI_SPACING = 0.01
HISTOGRAM_EDGES = np.linspace(-4, 4, 21)  # in √ν


@dataclass(frozen=True)
class Example:
    record: Record
    density: Floats  # of x, in each bin
    noise: Floats
    claims: list[Claim]


def chosen_records(run: Run, count: int) -> list[Record]:
    """First the candidate with the largest shape correction, as most have one too small to see; then any others."""
    generator = run.generator("examples")
    records = [Record.draw(PAPER_SIGMA, PAPER_LENGTH, generator) for _ in range(CANDIDATE_RECORDS)]
    strongest = max(records, key=lambda record: abs(_theory(record)[1] / record.nu - 1))
    return [strongest, *(record for record in records[:count] if record is not strongest)][:count]


def examples(run: Run, count: int = 10) -> list[Claim]:
    records = chosen_records(run, count)
    found = [_simulate(run, number, record) for number, record in enumerate(run.track(records, "examples"), 1)]
    run.draw("ml_curve", 7, 4, lambda figure: _paint_curve(figure.subplots(), records[0]))
    run.draw("delta_p", 11, 4.2, lambda figure: _paint_densities(figure.subplots(1, 2), found[0]))
    for page, first in enumerate(range(0, count, 5), 1):
        rows = found[first : first + 5]
        run.draw(f"examples_{page}", 13, 2.7 * len(rows), partial(_paint_rows, rows=rows))
    return found[0].claims[:3] + [claim for example in found[1:] for claim in example.claims[:2]]


def _theory(record: Record) -> Floats:
    return np.asarray(
        cumulants_of_shape(
            record.nu, record.phi(centred_grid(round(PHI_RADIUS / PHI_SPACING), PHI_SPACING)), PHI_SPACING
        )
    )


def _simulate(run: Run, number: int, record: Record) -> Example:
    size, generator = run.size(5_000_000 if number == 1 else 1_000_000), run.generator(f"example {number}")
    draws = sample(record.truth.events, record.sigma, 0, record.duration, [record.centre], size, generator)
    edges = HISTOGRAM_EDGES * record.nu**0.5
    counts = np.histogram(draws.log_rate - draws.ml, edges)[0]
    scale = size * np.diff(edges)
    # The theory's line has no ends; a border 5τ away moves cumulant n by less than νⁿ exp(−5).
    borders = record.nu ** np.arange(1, 5) * np.exp(-PAPER_LENGTH / 2 * record.alpha**0.5)
    allowance = next_order(2, POISSON, record.nu, record.phi) + borders
    claims = compare(f"example {number}, Eqs. (14) and (16)", _theory(record), allowance, draws)
    return Example(record, counts / scale, np.sqrt(np.maximum(counts, 1) * size / draws.ess[0]) / scale, claims)


def gram_charlier(centres: Floats, width: float, mean: float, variance: float, third: float) -> Floats:
    """The Gram–Charlier density, averaged over a bin about each centre as a histogram is."""
    y = (centres + np.array([[-width / 2], [width / 2]]) - mean) / variance**0.5
    below = ndtr(y) - third / variance**1.5 / 6 * (y**2 - 1) * np.exp(-(y**2) / 2) / np.sqrt(2 * np.pi)
    return (below[1] - below[0]) / width


def _paint_rows(figure: Figure, rows: list[Example]) -> None:
    for row, (axes, example) in enumerate(zip(figure.subplots(len(rows), 3, squeeze=False), rows, strict=True)):
        _paint_curve(axes[0], example.record, legend=not row)
        _paint_densities(axes[1:], example, legend=not row)


def _paint_curve(axes: Axes, record: Record, legend: bool = True) -> None:
    lag = record.truth.t - record.centre
    axes.plot(lag, record.true_rate(lag), color="0.65", linewidth=0.8, label="true rate")
    axes.plot(lag, record.ml_rate(lag), "k", label="ML curve")
    axes.axvline(0, color="0.8", linestyle=":")
    axes.set(xlabel=f"t  (σ = {record.sigma:g}, τ ≈ {1 / record.sigma:g})", ylabel="rate")
    if legend:
        axes.legend(fontsize=8)


def _paint_densities(pair: list[Axes], example: Example, legend: bool = True) -> None:
    """δp from the local Gaussian; and with the flat curve's δp taken away, which leaves the shape correction."""
    nu = example.record.nu
    width, centres = (
        (HISTOGRAM_EDGES[1] - HISTOGRAM_EDGES[0]) * nu**0.5,
        (HISTOGRAM_EDGES[1:] + HISTOGRAM_EDGES[:-1]) / 2 * nu**0.5,
    )
    local, flat, full = (0, nu, 0), cumulants_of_shape(nu, np.zeros(1), PHI_SPACING)[:3], _theory(example.record)[:3]
    x = np.linspace(centres[0], centres[-1], 300)
    for axes, base, name in zip(pair, (local, flat), ("δp", "δp − δp of a flat curve"), strict=True):
        for cumulants, style, label in ((full, "k", "with shape corrections"), (flat, "C3--", "without")):
            axes.plot(x, gram_charlier(x, width, *cumulants) - gram_charlier(x, width, *base), style, label=label)
        seen = example.density - gram_charlier(centres, width, *base)
        axes.errorbar(centres, seen, example.noise, fmt="o", markersize=3, color="C0", label="sampler")
        axes.set(xlabel="x", ylabel=name)
    if legend:
        pair[0].legend(fontsize=8)
