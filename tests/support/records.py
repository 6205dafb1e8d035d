"""Events to test on, and the measure of error."""

from pathlib import Path

import numpy as np
from hypothesis import strategies as st

COAL = np.loadtxt(Path(__file__).parents[2] / "examples" / "coal.csv", skiprows=1)
BURSTS = np.sort(np.random.default_rng(0).random((3, 30)) + np.array([[10], [110], [260]]), axis=None)


def events_of(log_rate, duration, count, generator):
    """`count` events from a rate with this shape, given on an even grid."""
    rate = np.exp(log_rate - log_rate.max())
    clock = np.r_[0, np.cumsum(rate[1:] + rate[:-1])]
    return np.sort(np.interp(generator.random(count) * clock[-1], clock, np.linspace(0, duration, rate.size)))


def brownian_record(sigma, rate, duration, seed):
    """Events from the model itself, and the true log rate on an even grid."""
    generator, cells = np.random.default_rng(seed), 5000
    steps = generator.normal(-(sigma**2) * duration / cells / 2, sigma * np.sqrt(duration / cells), cells)
    log_rate = np.log(rate) + np.r_[0, np.cumsum(steps)]
    return events_of(log_rate, duration, generator.poisson(np.exp(log_rate).mean() * duration), generator), log_rate


@st.composite
def records(draw):
    """(times, sigma, options) with ν from 0.001 to 5, for smooth, stepped and bursty rates, some with a gap."""
    nu, correlation_times = 10 ** draw(st.floats(-3, 0.7)), 10 ** draw(st.floats(-0.5, 1.3))
    kind, generator = (
        draw(st.sampled_from(["wave", "steps", "bursts"])),
        np.random.default_rng(draw(st.integers(0, 99))),
    )
    count, duration, u = max(2, int(correlation_times / (2 * nu))), 10.0, np.linspace(0, 1, 2000)
    log_rate = {
        "wave": np.sin(u * generator.uniform(2, 40)),
        "steps": np.repeat(generator.normal(size=5), 400),
        "bursts": np.log(1e-3 + np.exp(-(((u - generator.random((3, 1))) / 0.01) ** 2)).sum(axis=0)),
    }[kind]
    times, options = events_of(log_rate, duration, count, generator), {"t_start": 0, "t_stop": duration, "points": 61}
    if draw(st.booleans()):
        options["intervals"] = [[0, times[count // 2]], [min(times[count // 2] + 2, duration), duration]]
    return times, 2 * nu * np.sqrt(count / duration), options


def worst_error(fit, mean, variance):
    return max((abs(fit.mean - mean) / np.sqrt(variance)).max(), abs(fit.variance / variance - 1).max())


def trials_with(kind, seed, count=20):
    """Trials of 4 s with a sharp response at 1.5 s, and its rate at each millisecond. They are "poisson", come in
    "bursts", have a "gain" each, or "wander" each in its own way."""
    generator, t = np.random.default_rng(seed), np.linspace(0, 4, 4001)
    rate, trials = 8 + 30 * np.exp(-abs(t - 1.5) / 0.3) * (t > 1.5), []
    for _ in range(count):
        wave = np.exp(0.6 * np.sin(2 * t + generator.uniform(0, 7))) / np.i0(0.6)
        own = rate * {"poisson": 1, "bursts": 0.4, "gain": generator.gamma(4, 0.25), "wander": wave}[kind]
        times = events_of(np.log(own), 4, generator.poisson(4 * own.mean()), generator)
        if kind == "bursts":
            times = np.concatenate([[], *(time + 0.004 * np.arange(generator.geometric(0.4)) for time in times)])
        trials.append(np.sort(times[times < 4]))
    return trials, rate
