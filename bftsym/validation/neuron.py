"""Fig. 3 and its supplement: sigma's posterior, and a neuron's band against the local one."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.integrate import trapezoid

from bftsym.api.estimating import fit_train
from bftsym.api.sampling import sample, simulate
from bftsym.api.sources import events_of
from bftsym.readers.recording import ONLY, Train
from bftsym.readers.window import Asked, settle
from bftsym.runtime.arrays import Floats
from bftsym.runtime.observations.events import Events
from bftsym.runtime.result import Posterior
from bftsym.runtime.settings import Settings
from bftsym.sampler.draws import Draws
from bftsym.validation.claims import Claim
from bftsym.validation.run import Run

NEURONS = 2  # the most active ones, as in the supplement
SNIPPET_LENGTH, SNIPPET_MARGIN = 24, 10  # in τ at the mean rate
SNIPPET_SAMPLES, SAMPLED_STRIDE = 13, 40  # the sampler runs at so many of a snippet's times, so far apart


@dataclass(frozen=True)
class Snippet:
    local: Posterior
    shape: Posterior
    exact: Posterior
    draws: Draws[Floats]


def most_active(trains: Mapping[str, Train]) -> dict[str, Events]:
    """The events that the figures will use. What is wrong with them fails here, before any long run."""
    ranked = sorted(trains, key=lambda unit: -len(trains[unit]))[:NEURONS]
    if not ranked:
        raise ValueError("the spike file holds no events")
    return {"the events" if unit == ONLY else f"unit {unit}": _events(trains[unit]) for unit in ranked}


def _events(train: Train) -> Events:
    return events_of(settle(train, Asked()), train, Settings())


def neuron(run: Run) -> list[Claim]:
    neurons = run.neurons or {"a simulated neuron": _simulated(run)}
    claims = []
    for number, (name, events) in enumerate(run.track(neurons.items(), "neurons"), 1):
        whole = _estimate(events, "integrate", np.array([events.t_start]), "auto")
        sigma = whole.sigma or _posterior_mean(whole)
        snippets = [_snippet(run, events, sigma, place) for place in (1 / 3, 2 / 3)]
        run.draw(f"sigma_{number}", 5.5, 4, partial(_paint_sigma, name=name, fit=whole))
        run.draw(f"neuron_{number}", 13, 7, partial(_paint_snippets, name=name, snippets=snippets))
        claims += _claims(name, snippets[0])
    return claims


def _simulated(run: Run) -> Events:
    """The volatility of the paper's neuron, at a typical rate."""
    return _events(Train(simulate(0.08, 20, 300, run.generator("neuron")).events, window=(0, 300)))


def _estimate(
    events: Events, sigma: float | str, at: Floats, method: str, window: tuple[float, float] | None = None
) -> Posterior:
    start, stop = window or (events.t_start, events.t_stop)
    train = Train(events.times, intervals=events.intervals, trials=events.trials, resolution=events.resolution or 0)
    return fit_train(train, Settings(sigma=sigma, t_start=start, t_stop=stop, at=at, method=method))


def _posterior_mean(fit: Posterior) -> float:
    """Stands in for the maximum where that is 0."""
    assert fit.sigma_grid is not None and fit.sigma_density is not None
    return float(trapezoid(fit.sigma_grid * fit.sigma_density, fit.sigma_grid))


def _snippet(run: Run, events: Events, sigma: float, place: float) -> Snippet:
    """A stretch about one event. Only its surroundings are used, so the sampler's cost does not grow with the file."""
    tau = 1 / (sigma * np.sqrt(events.count / events.duration))
    centre = events.times[int(place * events.count)]
    reach = np.array([-1, 1]) * tau
    first, last = np.clip(centre + reach * SNIPPET_LENGTH / 2, events.t_start, events.t_stop)
    start, stop = np.clip(centre + reach * (SNIPPET_LENGTH / 2 + SNIPPET_MARGIN), events.t_start, events.t_stop)
    at = np.linspace(first, last, SAMPLED_STRIDE * (SNIPPET_SAMPLES - 1) + 1)
    local, shape, exact = (_estimate(events, sigma, at, way, (start, stop)) for way in ("local", "shape", "exact"))
    train = Train(exact.events, intervals=exact.intervals, trials=events.trials, resolution=events.resolution or 0)
    draws = sample(train, sigma, start, stop, at[::SAMPLED_STRIDE], run.size(60_000), run.generator(f"snippet {place}"))
    return Snippet(local, shape, exact, draws)


def _claims(name: str, snippet: Snippet) -> list[Claim]:
    exact, draws, middle = snippet.exact, snippet.draws, SNIPPET_SAMPLES // 2
    i = SAMPLED_STRIDE * middle
    slack, label = exact.error[i] + draws.mesh_bias, f"{name} at t = {exact.t[i]:.6g}, exact smoother"
    variance = exact.variance[i]
    return [
        Claim(f"{label}: mean", exact.mean[i], draws.mean[middle], draws.mean_error[middle], slack * variance**0.5),
        Claim(f"{label}: variance", variance, draws.variance[middle], draws.variance_error[middle], slack * variance),
    ]


def _paint_sigma(figure: Figure, name: str, fit: Posterior) -> None:
    assert fit.sigma_grid is not None and fit.sigma_density is not None
    axes = figure.subplots()
    axes.plot(fit.sigma_grid, fit.sigma_density, "k")
    axes.axvline(fit.sigma, color="0.6", linestyle=":", label=f"maximum at {fit.sigma:.4g}")
    axes.set(xlabel="σ", ylabel="p(σ | D)", ylim=0)
    axes.set_title(f"{name}, {fit.count:,} events", parse_math=False)
    axes.legend()


def _paint_snippets(figure: Figure, name: str, snippets: list[Snippet]) -> None:
    grid = figure.subplots(2, len(snippets), sharex="col")
    for (top, bottom), snippet in zip(grid.T, snippets, strict=True):
        _paint_band(top, snippet)
        _paint_width(bottom, snippet)
    for axes in grid[:, 0]:
        axes.legend(fontsize=8, ncols=2)
    figure.suptitle(f"{name}, σ = {snippets[0].exact.sigma:.3g}", parse_math=False)


def _paint_band(axes: Axes, snippet: Snippet) -> None:
    local, shape, exact = snippet.local, snippet.shape, snippet.exact
    spread = 1.96 * np.sqrt(local.variance)
    axes.fill_between(exact.t, *np.log(exact.interval()), color="C0", alpha=0.2, linewidth=0, label="exact 95% band")
    axes.plot(local.t, local.ml - spread, local.t, local.ml + spread, color="0.6", linewidth=0.8, linestyle="--")
    axes.plot([], [], color="0.6", linewidth=0.8, linestyle="--", label="local 95% band")
    axes.plot(local.t, local.ml, color="0.5", label="ML curve")
    axes.set_ylim(axes.get_ylim())  # the paper's formulas may leave the frame, where they fail
    axes.plot(shape.t, shape.mean, "k", label="mean by Eq. (16)")
    axes.plot(snippet.draws.t, snippet.draws.mean, "C3.", label="sampler's mean")
    axes.set(ylabel="ln rate")


def _paint_width(axes: Axes, snippet: Snippet) -> None:
    draws, sd = snippet.draws, np.sqrt(snippet.draws.variance)
    axes.plot(snippet.exact.t, np.sqrt(snippet.exact.variance), "C0", linewidth=4, alpha=0.4, label="exact")
    axes.plot(snippet.local.t, np.sqrt(snippet.local.variance), color="0.5", label="local, √ν")
    axes.errorbar(draws.t, sd, draws.variance_error / (2 * sd), fmt="C3.", label="sampler", zorder=3)
    axes.set_ylim(axes.get_ylim())
    axes.plot(snippet.shape.t, np.sqrt(np.maximum(snippet.shape.variance, 0)), "k", label="Eq. (14)")
    axes.set(xlabel="t", ylabel="sd of ln rate")
