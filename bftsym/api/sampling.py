"""The public simulators: options are checked here, and a parsed potential is handed to the runtime."""

import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bftsym.api.seeds import Seed, generator_of, sequence_of
from bftsym.api.sources import events_of, placed
from bftsym.api.workers import usable_cores
from bftsym.errors import AccuracyWarning
from bftsym.readers.checks import AXIS
from bftsym.readers.objects.trains import as_train
from bftsym.readers.window import settle
from bftsym.runtime.arrays import Floats, real_array
from bftsym.runtime.settings import Settings, finite_number, whole_number
from bftsym.sampler.draws import Draws
from bftsym.sampler.kalman import smooth
from bftsym.sampler.potential import Slope
from bftsym.sampler.run import MAX_DRAWS, SCHEMES, ChainOptions, sample_events, sample_line
from bftsym.sampler.simulation import Simulation, simulate_events
from bftsym.sampler.trains import Pattern

if TYPE_CHECKING:
    import sympy

DEFAULT_POINTS = 101
NU_RANGE = 1e-12, 1e4


def simulate(
    sigma: float,
    rate: float,
    duration: float,
    seed: Seed = None,
    *,
    relaxation: float | None = None,
    shape: float = 1.0,
    dead_time: float = 0.0,
    burst_size: float = 1.0,
    burst_gap: float = 0.004,
) -> Simulation:
    """Draw a rate dr = σ r dW that starts at `rate`, and its events from 0 to `duration`. By default they are Poisson.

    Args:
        sigma: The volatility, or 0 for a constant rate.
        rate, duration: The rate at time 0, and the length of the record.
        seed: A whole number, a numpy `Generator` or `SeedSequence`, or None for a fresh one.
        relaxation: The time over which the log rate is pulled back to ln `rate`, about which it then wanders.
        shape: Of gamma gaps in rescaled time. Above 1 they are more regular than Poisson's, and below it less.
        dead_time: The time after an event, or the start of a burst, in which no other starts. It lowers the rate.
        burst_size, burst_gap: The mean size of a burst, which is geometric, and the time between its events.

    Whatever the pattern, the result's `log_rate` is that of all the events.
    """
    if finite_number(sigma, "sigma") < 0:
        raise ValueError(f"sigma must be positive, or 0 for a constant rate, not {sigma!r}")
    for name, value, least in (("shape", shape, 0.01), ("dead_time", dead_time, 0), ("burst_size", burst_size, 1)):
        if finite_number(value, name) < least:
            raise ValueError(f"{name} must be at least {least}, not {value!r}")
    pattern = Pattern(float(shape), float(dead_time), float(burst_size), _positive(burst_gap, "burst_gap"))
    return simulate_events(
        float(sigma),
        _positive(rate, "rate"),
        _positive(duration, "duration"),
        generator_of(seed),
        relaxation=None if relaxation is None else _positive(relaxation, "relaxation"),
        pattern=None if (shape, dead_time, burst_size) == (1, 0, 1) else pattern,
    )


def sample(
    times: Any,
    sigma: float,
    t_start: Any = None,
    t_stop: Any = None,
    at: Any = None,
    draws: int = 10_000,
    seed: Seed = None,
    *,
    intervals: Any = None,
    trials: int = 1,
    resolution: Any = None,
    scheme: str = "crank-nicolson",
    step: float | None = None,
    mesh_tol: float | None = None,
    threads: int | None = None,
) -> Draws[Floats]:
    """Draw s = ln r at the times `at` from its posterior, by integrating Eq. (6) about the ML curve.

    Args:
        times, t_start, t_stop, intervals, trials, resolution: The events and what was observed, as for `estimate`.
        sigma: A positive number.
        at: Times in the window; by default 101 even ones.
        draws, seed: The number of draws, and a seed as for `simulate`.
        scheme, step: "crank-nicolson" has no step-size bias; "implicit-euler" is the paper's, with Δu = `step`/α.
        mesh_tol: The largest `mesh_bias` accepted; by default a quarter of the standard error of independent draws.
        threads: By default all cores. The draws do not depend on it.
    """
    settings = _settings(draws, seed, scheme, step, mesh_tol, threads)
    sigma, train = _positive(sigma, "sigma"), as_train(times)
    options = Settings(t_start=t_start, t_stop=t_stop, at=at, intervals=intervals, trials=trials, resolution=resolution)
    window, asked = placed(options, train)
    settled = settle(train, window)
    if settled.bins is not None:
        raise ValueError("the sampler takes event times, not counts; use estimate_counts, and the fit's draws")
    events = events_of(settled, train, options)
    grid = np.linspace(events.t_start, events.t_stop, DEFAULT_POINTS)
    points = grid if asked is None else _times(asked, "at").flatten()
    if not points.size:
        raise ValueError("at is empty; give at least one time, or None for an even grid")
    outside = points[(points < events.t_start) | (points > events.t_stop)]
    if outside.size:
        raise ValueError(
            f"the time {outside[0]:.10g} in at lies outside the window {events.t_start:.10g} to {events.t_stop:.10g}; "
            "to sample there, widen the window and give what was observed as intervals"
        )
    result = sample_events(events, sigma, points, settings)
    _warn((*(doubt for doubt in settled.warnings if doubt != AXIS), *result.warnings))  # here, even times are a test
    return replace(result, t=train.clock.restore(points), notes=settled.notes)


def sample_field(
    nu: float,
    potential: "str | sympy.Expr" = "exp(x) - 1 - x",
    phi: Callable[[Any], Any] | None = None,
    draws: int = 10_000,
    seed: Seed = None,
    *,
    scheme: str = "crank-nicolson",
    step: float | None = None,
    mesh_tol: float | None = None,
    threads: int | None = None,
) -> Draws[float]:
    """Draw x(0) from the weight exp(−∫dz [x′²/2 + (1 + φ(z)) U(x)] / 2ν) on the whole line.

    Args:
        nu: The Gaussian variance ν, for U″(0) = 1.
        potential: U(x), which is convex, with U′(0) = 0 and U″(0) > 0, and has no free parameters.
        phi: A function of a number or an array, which is never below −1. By default 0.
        draws, seed, scheme, step, mesh_tol, threads: As for `sample`.
    """
    settings = _settings(draws, seed, scheme, step, mesh_tol, threads)
    if not NU_RANGE[0] <= finite_number(nu, "nu") <= NU_RANGE[1]:
        raise ValueError(f"nu must be positive, from {NU_RANGE[0]:g} to {NU_RANGE[1]:g}, not {nu!r}")
    if phi is not None and not callable(phi):
        raise ValueError(f"phi must be a function of z, such as lambda z: 0.1 * z**2, not a {type(phi).__name__}")
    slope, frequency = unit_well(potential)
    shape = np.zeros_like if phi is None else lambda z: phi(z / frequency)
    result = sample_line(float(nu) / frequency, slope, shape, settings)
    _warn(result.warnings)
    return result


def kalman_smoother(times: ArrayLike, tau: float, at: ArrayLike, *, derivative: bool = False) -> Floats:
    """Eq. (11): the rate h(t) = Σ exp(−|t − w|/τ) / 2τ over the events w, or dh/dt, in the shape of `at`.

    It approximates the ML rate where τ = 1/(σ√rate), away from the borders. On sorted input its cost is linear.

    Args:
        times, at: The events, and the times at which h is wanted.
        tau: The correlation time τ.
        derivative: Give dh/dt.
    """
    events, points = _times(times, "the event times"), _times(at, "at")
    if events.ndim != 1:
        raise ValueError(f"the event times must form one list, not an array of shape {events.shape}")
    return smooth(events, _positive(tau, "tau"), points.ravel(), derivative).reshape(np.shape(at))


def potential_slope(potential: "str | sympy.Expr") -> Slope:
    """U′ as a function of arrays; NaN where U is not real."""
    slope, frequency = unit_well(potential)
    return lambda points: frequency**2 * slope(points)


def unit_well(potential: "str | sympy.Expr") -> tuple[Slope, float]:
    """The slope of U/ω², and ω = √U″(0). With ν/ω and ωz for ν and z, that well gives the same x."""
    import sympy

    from bftsym.symbolic.potential import Potential
    from bftsym.symbolic.symbols import x

    parsed = Potential(potential)
    if parsed.parameters:
        names = ", ".join(map(str, parsed.parameters))
        raise ValueError(f"the sampler needs numbers, but the potential has the parameters {names}; give their values")
    real = sympy.Dummy(real=True)
    value = parsed.formula.subs(x, real) / parsed.curvature
    derivative = value.diff(real)
    if derivative.subs(real, 0).is_finite is not True:  # 0/0, which floats cannot approach
        series = sum(k * parsed.taylor(k) * real ** (k - 1) for k in range(2, 10))
        derivative = sympy.Piecewise((series, abs(real) < 0.01), (derivative, True))
        value = sympy.Piecewise((0, abs(real) < 0.01), (value, True))
    formulas = sympy.lambdify(real, (value, derivative), ["scipy", "numpy"])

    def slope(points: Floats) -> Floats:
        try:
            values, slopes = formulas(points)
        except (NameError, TypeError, OverflowError) as error:
            raise ValueError(f"cannot evaluate {parsed} in floats ({error}); use elementary functions") from error
        return np.where(np.isreal(values) & ~np.isnan(values), np.real(slopes), math.nan).astype(float)

    return slope, float(parsed.frequency)


def _settings(
    draws: int, seed: Seed, scheme: str, step: float | None, mesh_tol: float | None, threads: int | None
) -> ChainOptions:
    if whole_number(draws, "draws", MAX_DRAWS) < 2:
        raise ValueError("a variance needs at least 2 draws")
    if scheme not in SCHEMES:
        raise ValueError(f"scheme must be one of {', '.join(SCHEMES)}, not {scheme!r}")
    if step is not None and scheme != "implicit-euler":
        raise ValueError(f'step belongs to scheme="implicit-euler"; "{scheme}" chooses its own and has no bias from it')
    return ChainOptions(
        draws=int(draws),
        seed=sequence_of(seed),
        scheme=scheme,
        step=None if step is None else _positive(step, "step"),
        mesh_tol=0.25 / math.sqrt(draws) if mesh_tol is None else _positive(mesh_tol, "mesh_tol"),
        threads=usable_cores() if threads is None else whole_number(threads, "threads", 4096),
    )


def _positive(value: float, name: str) -> float:
    if finite_number(value, name) <= 0:
        raise ValueError(f"{name} must be positive, not {value!r}")
    return float(value)


def _times(values: ArrayLike, name: str) -> Floats:
    times = real_array(values, name)
    if not np.isfinite(times).all():
        raise ValueError(f"{name} must be finite; remove the NaN or infinite values")
    return times


def _warn(messages: tuple[str, ...]) -> None:
    for message in messages:
        warnings.warn(message, AccuracyWarning, stacklevel=3)
