"""Error and coverage on data that the paper's model does not describe: spikes, trials, counts, ticks and samples."""

import time
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import stats

import bftsym
from benchmarks.measuring import header, row
from benchmarks.records import DATA, Floats

PATTERNS: dict[str, dict[str, Any]] = {
    "Poisson": {},
    "gamma gaps of shape 4": {"shape": 4},
    "a dead time of 40 ms": {"dead_time": 0.04},
    "gamma gaps of shape 1/2": {"shape": 0.5},
    "bursts of mean size 2.5, 4 ms apart": {"burst_size": 2.5},
}
FLOOR = 0.1  # events a second; a kernel estimate can be 0, which has no logarithm


def scored(pairs: list[tuple[bftsym.Fit, Floats]]) -> str:
    """The RMSE of the log rate and the band's coverage, from each fit and its true rate."""
    squares = [np.mean((fit.mean - np.log(truth)) ** 2) for fit, truth in pairs]
    return f"{np.sqrt(np.mean(squares)):.3f}, {np.mean([covered(*pair).mean() for pair in pairs]):.1%}"


def covered(fit: bftsym.Fit, truth: Floats) -> np.ndarray:
    low, high = fit.interval()
    return (low < truth) & (truth < high)


def history() -> None:
    header("Events", "The paper's model", '`history="auto"`', '`model="auto"`', "History chosen")
    t = np.linspace(0, 300, 500)
    for name, pattern in PATTERNS.items():
        runs = [bftsym.simulate(0.08, 10, 300, seed, relaxation=80, **pattern) for seed in range(16)]
        truths = [np.exp(np.interp(t, run.t, run.log_rate)) for run in runs]
        models: list[dict[str, Any]] = [{}, {"history": "auto"}, {"model": "auto"}]
        fits = [[bftsym.estimate(run.events, "auto", 0, 300, t, **model) for run in runs] for model in models]
        chosen = sum(fit.history is not None for fit in fits[2])
        row(name, *(scored([*zip(own, truths, strict=True)]) for own in fits), f"{chosen} of {len(runs)}")


def neurons() -> None:
    header("File", "Unit", "Spikes", "p, the paper's model", 'p, `model="auto"`')
    names = "A8604-211122.nwb", "grasshopper_spike_times1.txt", "cockroach_spontaneous.csv", "cockroach_terpineol.csv"
    for name in (name for name in names if (DATA / name).exists()):
        for unit, train in bftsym.read(DATA / name).items():
            fits = [bftsym.estimate(train, model=model) for model in ("paper", "auto")]
            row(f"`{name}`", unit, f"{len(train):,}", *(f"{fit.ks_pvalue:.2g}" for fit in fits))


def trial_sets() -> Iterator[tuple[str, float, list[list[Floats]]]]:
    """A name, the trials' length, and sets of 20 trials."""
    if (path := DATA / "cockroach_terpineol.csv").exists():
        rows = np.loadtxt(path, delimiter=",", skiprows=1)
        for unit in (1, 2, 3):
            yield (
                f"cockroach, unit {unit}",
                15,
                [[rows[(rows[:, :2] == (unit, k)).all(axis=1), 2] for k in range(1, 21)]],
            )
    t, generator = np.linspace(0, 4, 4001), np.random.default_rng(0)
    clock = np.cumsum(8 + 30 * np.exp(-abs(t - 1.5) / 0.3) * (t > 1.5)) / 1000

    def trial(size: float, gain: float) -> Floats:
        starts = np.interp(generator.random(generator.poisson(clock[-1] * gain / size)) * clock[-1], clock, t)
        times = np.concatenate([[], *(start + 0.004 * np.arange(generator.geometric(1 / size)) for start in starts)])
        return np.sort(times[times < 4])

    yield "simulated bursts", 4, [[trial(2.5, 1) for _ in range(20)] for _ in range(16)]
    yield "simulated gains", 4, [[trial(1, generator.gamma(4, 0.25)) for _ in range(20)] for _ in range(16)]


def kernel_rate(trials: list[Floats], t: Floats) -> Floats:
    import neo
    import quantities
    from elephant.statistics import instantaneous_rate

    train = neo.SpikeTrain(np.sort(np.concatenate(trials)), units="s", t_stop=t[-1])
    rate = instantaneous_rate(train, t[1] * quantities.s, kernel="auto", border_correction=True)
    return np.maximum(np.interp(t, rate.times.magnitude + t[1] / 2, rate.magnitude[:, 0]) / len(trials), FLOOR)


def trials() -> None:
    header("Trials", "Bands part: pooled Poisson", "`psth`", "Held out, over pooled Poisson: `psth`", "Elephant")
    for name, stop, sets in trial_sets():
        t, found = np.linspace(0, stop, 1501), []
        for both in ((own[::2], own[1::2]) for own in sets):
            fits = [[bftsym.psth(half, window=(0, stop), at=t, model=m) for half in both] for m in ("paper", "auto")]
            bands = [np.array([fit.interval() for fit in pair]) for pair in fits]
            rates = [[fit.rate for fit in pair] for pair in fits] + [[kernel_rate(half, t) for half in both]]
            held = [
                sum(
                    np.log(np.interp(np.concatenate(other), t, rate)).sum() - len(other) * stop * rate.mean()
                    for rate, other in zip(pair, both[::-1], strict=True)
                )
                for pair in rates
            ]
            parted = [np.mean(band[:, 0].max(axis=0) > band[:, 1].min(axis=0)) for band in bands]
            found.append([*parted, held[1] - held[0], held[2] - held[0]])
        means = np.mean(found, axis=0)
        row(name, *(f"{share:.1%}" for share in means[:2]), *(f"{gain:+.1f}" for gain in means[2:]))


def counts() -> None:
    header("Mean count", "Variance over the mean", '`model="paper"`', "Default", "Median dispersion")
    for mean, ratio in ((200, 1), (200, 8), (3, 1), (3, 4)):
        generator = np.random.default_rng(0)
        rates = mean * np.exp(generator.normal(0, 0.03, (100, 200)).cumsum(axis=1))
        drawn = generator.poisson(rates) if ratio == 1 else generator.negative_binomial(rates / (ratio - 1), 1 / ratio)
        fits = [[bftsym.estimate_counts(y, np.arange(201), model=model) for y in drawn] for model in ("paper", "auto")]
        found = np.median([fit.dispersion for fit in fits[1]])
        row(mean, ratio, *(scored([*zip(own, rates, strict=True)]) for own in fits), f"{found:.2f}")


def ticks() -> None:
    header("Events a tick", "Cover: inside", "First and last tick", "Sigma over the truth", "Taken as counts")
    for per_tick in (0.1, 1, 10, 100, 1000, 10_000):
        size, sigma, found = max(40, round(100 / per_tick)), 0.2 * min(per_tick, 1) ** 0.5, []
        for seed in range(100):
            generator = np.random.default_rng(seed)
            path = np.exp(generator.normal(0, sigma / 20**0.5, 20 * size).cumsum())
            rate, centres = per_tick * (path / path.mean()).reshape(size, 20).mean(axis=1), np.arange(size) + 0.5
            fit = bftsym.estimate(centres.repeat(generator.poisson(rate)), "auto", 0, size, centres, resolution=1)
            held, binned = covered(fit, rate), any("each tick's mean" in note for note in fit.notes)
            found.append([held[1:-1].mean(), held[[0, -1]].mean(), fit.sigma / sigma, binned])
        inside, ends, share, as_counts = np.mean(found, axis=0)
        row(f"{per_tick:,g}", f"{inside:.1%}", f"{ends:.1%}", f"{share:.2f}", f"{as_counts:.0%}")


def comparisons() -> None:
    header("Events", "The 95% band of the ratio holds the truth", "The 50% band")
    for name in ("Poisson", "bursts of mean size 2.5, 4 ms apart"):
        held = []
        for seed in range(200):
            run = bftsym.simulate(0.08, 20, 100, seed, **PATTERNS[name])
            first, second = (np.exp(run.log_rate[(run.t > a) & (run.t < b)]).mean() for a, b in ((10, 20), (60, 65)))
            fit = bftsym.estimate(run.events, t_start=0, t_stop=100, model="auto", points=2)
            bands = [fit.compare((10, 20), (60, 65), level) for level in (0.95, 0.5)]
            held.append([band.low < second / first < band.high for band in bands])
        row(name, *(f"{share:.1%}" for share in np.mean(held, axis=0)))


def densities() -> None:
    header("Density", "Samples", "Ours: L1 error", "Cover", "Seconds, at most", "`gaussian_kde`: L1 error")
    laws = {"normal": [stats.norm()], "two peaks": [stats.norm(), stats.norm(4, 0.5)], "exponential": [stats.expon()]}
    laws |= {"Cauchy": [stats.cauchy()]}
    for name, parts in laws.items():
        for size in (200, 5000):
            found = []
            for generator in map(np.random.default_rng, range(20)):
                samples = np.choose(generator.integers(len(parts), size=size), [p.rvs(size, generator) for p in parts])
                start = time.perf_counter()
                fit = bftsym.estimate_density(samples, (0 if name == "exponential" else None, None))
                spent = time.perf_counter() - start
                truth = np.mean([part.pdf(fit.t) for part in parts], axis=0)
                errors = [
                    np.trapezoid(abs(own - truth), fit.t) for own in (fit.rate, stats.gaussian_kde(samples)(fit.t))
                ]
                found.append([*errors, covered(fit, truth) @ truth / truth.sum(), spent])
            (ours, theirs, cover, _), longest = np.mean(found, axis=0), max(own[-1] for own in found)
            row(name, f"{size:,}", f"{ours:.3f}", f"{cover:.1%}", f"{longest:.2f}", f"{theirs:.3f}")


def main() -> None:
    warnings.simplefilter("ignore")
    for study in (history, neurons, trials, counts, ticks, comparisons, densities):
        study()
        print()
