"""`estimate` beside the SciPy baseline and LAPACK, its growth with the record, and the other models."""

import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.linalg.lapack import dptsv

import bftsym
from benchmarks import scipy_laplace
from benchmarks.measuring import duration, header, peak_bytes, row, seconds, verdict
from benchmarks.records import RATE, RELAXATION, SIGMA, Record, real, simulated

POINTS = 2000
SEEDS = 10  # short records are timed together, since their work varies with the seed


def estimate(record: Record, **options: Any) -> Any:
    """With the band on the default grid."""
    fit = bftsym.estimate(record.times, t_start=0, t_stop=record.stop, **options)
    assert fit.error.max() <= 1e-3
    return fit.interval()


def baseline(record: Record, sigma: float = SIGMA) -> Any:
    return scipy_laplace.fit(record.times, 0, record.stop, sigma)


def each(task: Callable[..., object], records: list[Record], **options: Any) -> Callable[[], object]:
    return lambda: [task(record, **options) for record in records]


def bursty(count: int) -> Record:
    run = bftsym.simulate(SIGMA, RATE, count / RATE, seed=0, relaxation=RELAXATION, burst_size=2.5)
    return Record(run.events, count / RATE, run.t, run.log_rate)


def counted(counts: Any, width: float = 1 / RATE, **options: Any) -> Any:
    return bftsym.estimate_counts(counts, np.arange(counts.size + 1) * width, **options).interval()


def memory(record: Record, options: str) -> int:
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder) / "times.npy", record.times)
        arguments = f"numpy.load({str(path)!r}), t_start=0, t_stop={record.stop}, {options}"
        return peak_bytes(f"import bftsym, numpy; bftsym.estimate({arguments}).interval()")


def compare(work: str, beside: str, times: list[float], most: float | None = None, repeats: int = 1) -> None:
    ours, theirs = (time / repeats for time in times)
    target = "" if most is None else verdict(f"≤ {most:g}", ours / theirs <= most)
    row(work, duration(ours), f"{beside}, {duration(theirs)}", f"{ours / theirs:.2f}", target)


def papers_model() -> None:
    for power, most in ((2, 1.5), (3, 1.5), (4, 1), (5, 0.5), (6, 0.3)):
        records = [simulated("wandering", 10**power, seed) for seed in range(SEEDS if power < 5 else 1)]
        times = seconds(each(estimate, records), each(baseline, records))
        compare(f"{10**power:,} events", "SciPy baseline", times, most, len(records))
    (large,), huge = records, simulated("wandering", 10**7)
    compare("10⁷ events", "10⁶ events", seconds(partial(estimate, huge), partial(estimate, large), repeats=3), 12)
    size = large.times.size
    solve = partial(dptsv, np.full(size, 3.0), np.full(size - 1, -1.0), np.ones(size))
    loops = partial(estimate, large, sigma=SIGMA, method="loops", order=2, points=POINTS)
    compare("10⁶ events, sigma given, 2 loops", "one `dptsv`", seconds(loops, solve), 10)
    bursts, short = bursty(10**4), simulated("wandering", 1000)
    sigma = bftsym.estimate(bursts.times, "max", points=2).sigma
    times = seconds(partial(estimate, bursts), partial(baseline, bursts, sigma), repeats=3)
    compare("10⁴ events in bursts", "SciPy baseline", times, 1.5)
    times = seconds(partial(estimate, short._replace(stop=100 * short.stop)), partial(estimate, short), repeats=3)
    compare("1,000 events, then 99 times as long a silence", "without the silence", times, 10)
    bins = np.histogram(short.times, np.arange(0, 100 * short.stop, 0.5))[0]
    times = seconds(partial(counted, bins, 0.5), partial(counted, bins[:100], 0.5), repeats=3)
    compare("the same in 10⁴ bins", "without the silence", times, 10)
    clustered = np.random.default_rng(0).negative_binomial(3, 3 / (3 + bins))
    times = seconds(partial(counted, clustered, 0.5), partial(counted, clustered[:100], 0.5), repeats=3)
    compare("the same, overdispersed", "without the silence", times, 10)
    spans = short.stop * (np.arange(100)[:, None] + [0, 0.8])
    times = seconds(*(partial(bftsym.estimate, short.times, intervals=own) for own in (spans, spans[:1])), repeats=1)
    compare("the same with 99 gaps", "without the silence", times, 10)
    for kind in ("steps", "sinusoid"):
        record = simulated(kind, 10**6)
        times = seconds(partial(estimate, record), partial(baseline, record), repeats=3)
        compare(f"10⁶ events, {kind}", "SciPy baseline", times, 0.5)
    for name, events, options in real():
        if name == "bursty neuron":
            (time,) = seconds(partial(bftsym.estimate, events, method="exact", **options), repeats=3)
            row("exact, bursty neuron", duration(time), "", "", verdict("≤ 2 s", time <= 2))


def other_models() -> None:
    records = [simulated("wandering", 1000, seed) for seed in range(2 * SEEDS)]
    pairs = [seconds(partial(estimate, record, model="auto"), partial(baseline, record)) for record in records]
    compare(
        '`model="auto"`, 1,000 events, geometric mean', "SciPy baseline", np.exp(np.log(pairs).mean(axis=0)).tolist(), 8
    )
    record = simulated("wandering", 10**5)
    times = seconds(partial(estimate, record, model="auto"), partial(estimate, record), repeats=5)
    compare('`model="auto"`, 100,000 events', "the paper's model", times, 10)
    small, large, huge = (partial(estimate, bursty(10**power), history=True) for power in (5, 6, 7))
    compare("history, 10⁵ events in bursts", "SciPy baseline", seconds(small, partial(baseline, bursty(10**5))), 10)
    compare("history, 10⁷ events in bursts", "10⁶ events", seconds(huge, large, repeats=1), 12)

    generator = np.random.default_rng(0)
    shape = np.exp(generator.normal(0, 0.03, 1000).cumsum())
    many, few = (partial(counted, generator.poisson(mean * shape / shape.mean())) for mean in (1e6, 1))
    compare("10⁹ counts in 1,000 bins", "10³ counts", seconds(many, few, repeats=5), 1)
    record = simulated("wandering", 10**6)
    bins = np.bincount((record.times * RATE).astype(int), minlength=10**6)
    events = partial(estimate, record, model="auto")
    compare("10⁶ bins", '10⁶ events, `model="auto"`', seconds(partial(counted, bins), events, repeats=1), 1)
    times = seconds(partial(counted, bins, model="paper"), partial(estimate, record, points=10**6), repeats=3)
    compare("10⁶ bins, the paper's model", "10⁶ events at 10⁶ times", times, 1)

    record = simulated("wandering", 1000)
    fit = bftsym.estimate(record.times, t_start=0, t_stop=record.stop)
    compare("1,000 draws, 1,000 events", "the fit", seconds(partial(fit.draws, 1000), partial(estimate, record)), 5)


def memories() -> None:
    for name, record, options in (
        ("", simulated("wandering", 10**7), ""),
        (", history", bursty(10**7), "history=True"),
    ):
        per_event = memory(record, options) / record.times.size
        target = "" if name else verdict("≤ 100", per_event <= 100)
        row(f"memory, 10⁷ events{name}", f"{per_event:.0f} bytes an event", "", "", target)
    for sigma in (SIGMA, 3.0):
        peak = memory(simulated("wandering", 10**5), f"sigma={sigma}, method='exact'") / 1e9
        row(f"memory, exact, 10⁵ events, σ = {sigma:g}", f"{peak:.2f} GB", "", "", verdict("≤ 1 GB", peak <= 1))


def main() -> None:
    warnings.simplefilter("ignore", bftsym.AccuracyWarning)
    header("Work", "Ours", "Beside", "Ratio", "Target")
    papers_model()
    other_models()
    memories()
