"""The supplement's expectations over rates and events, and its figures of the displacement and of (Jf)²."""

from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure
from scipy.signal import fftconvolve

from bftsym.generated.kernels import k_2_1_1
from bftsym.runtime.arrays import Floats
from bftsym.sampler.kalman import smooth
from bftsym.validation.claims import Claim
from bftsym.validation.expectations import QUADRATURE_STEP, Z, event_moments, ml_mean_square, rate_moments, smoother
from bftsym.validation.records import Record
from bftsym.validation.run import Run, mark_values
from bftsym.validation.theory import centred_grid

RECORD_LENGTH = 20  # in τ
ENSEMBLE_LAGS = np.arange(-250, 251) / 50  # in τ
AT_TAU = np.flatnonzero(np.abs(ENSEMBLE_LAGS) == 1)
ENSEMBLE_SIGMAS = 0.1, 0.05, 0.02, 0.005
KALMAN_SIGMA = 0.2  # large, so that the terms of order ν stand above the noise
# The relative correction to a limit, in units of ν; the exact expectations of `kalman` have up to 4.
NEXT_ORDER_BOUND = 5


def kalman(run: Run) -> list[Claim]:
    """These expectations are exact at any ν, so nothing but noise is allowed."""
    sigma, generator = KALMAN_SIGMA, run.generator("kalman")
    nu, tau, rows = sigma / 2, 1 / sigma, []
    for _ in run.track(range(run.size(20_000)), "records"):
        record = Record.draw(sigma, RECORD_LENGTH, generator)
        h, velocity = (smooth(record.truth.events, tau, np.array([record.centre]), flag)[0] for flag in (False, True))
        lags = (record.truth.t - record.centre) / tau
        impact = nu * k_2_1_1(lags) @ np.expm1(record.truth.log_rate) * (lags[1] - lags[0])
        rows.append((h, h**2, (velocity * tau) ** 2, impact, impact**2))
    mean, variance = rate_moments(lambda z: nu * k_2_1_1(z), nu)
    velocity = event_moments(lambda z: np.sign(z) * smoother(z), nu)[1]
    theory = *event_moments(smoother, nu), velocity, mean, variance + mean**2
    names = "E h₀", "E h₀²", "E (τ dh/dt)², which tends to ν", "E[J(r − r₀)] → −ν²/4", "E[(J(r − r₀))²] → ν³/16"
    columns = [_average(column) for column in np.transpose(rows)]
    claims = [Claim(f"ν = {nu:g}: {n}", t, *column) for n, t, column in zip(names, theory, columns, strict=True)]
    return [*claims, Claim("the supplement's E[J(r − r₀)] = +ν²/4", nu**2 / 4, *columns[3], nu**3, wrong=True)]


@dataclass(frozen=True)
class Ensemble:
    """Means and standard errors over records at one sigma, with r₀ = 1 in ν and τ."""

    sigma: float
    ml_displacement: Floats  # E f², at each lag
    true_displacement: Floats
    ratio: tuple[float, float]  # E f² over σ²τ at ±τ
    velocity: tuple[float, float]  # E (τ ds*/dt)² / ν
    ml_impact: tuple[float, float]  # E (Jf)² / ν³
    true_impact: tuple[float, float]


def displacement(run: Run) -> list[Claim]:
    ensembles = [_ensemble(run, sigma) for sigma in ENSEMBLE_SIGMAS]
    ratio = ml_mean_square(lambda z: smoother(z - 1) - smoother(z)) / 2
    velocity = ml_mean_square(lambda z: np.sign(z) * smoother(z))
    j = k_2_1_1(Z)
    smoothed_j = fftconvolve(j, smoother(centred_grid(Z.size - 1, QUADRATURE_STEP)), "valid") * QUADRATURE_STEP
    ml_impact = ml_mean_square(lambda z: smoothed_j - j.sum() * QUADRATURE_STEP * smoother(z))
    true_impact = rate_moments(k_2_1_1, 1e-5)[1] / 1e-5
    run.draw("displacement", 11, 4.4, lambda figure: _paint_displacement(figure, ensembles, ratio))
    run.draw("jf_scaling", 6, 4.6, lambda figure: _paint_impact(figure, ensembles, true_impact, ml_impact))

    last = ensembles[-1]
    rows = (
        ("Eq. (12): E (τ ds*/dt)² / ν", velocity, last.velocity, False),
        ("E f² at lag τ, over the true rate's → 1/e", ratio, last.ratio, False),
        ("the supplement's ratio, 1/2", velocity / 2, last.ratio, True),
        ("E[(J(r − r₀))²] / ν³ → 1/16", true_impact, last.true_impact, False),
        ("E[(Jf)²] / ν³ along the ML curve → 1/144", ml_impact, last.ml_impact, False),
    )
    nu = last.sigma / 2
    return [Claim(f"ν = {nu:g}: {name}", t, *seen, NEXT_ORDER_BOUND * nu * t, wrong) for name, t, seen, wrong in rows]


def _ensemble(run: Run, sigma: float) -> Ensemble:
    generator, count = run.generator(f"ensemble {sigma}"), run.size(6000 if sigma == ENSEMBLE_SIGMAS[-1] else 1500, 50)
    nu, squares, rows = sigma / 2, np.zeros((2, ENSEMBLE_LAGS.size)), []
    j = k_2_1_1(ENSEMBLE_LAGS) * (ENSEMBLE_LAGS[1] - ENSEMBLE_LAGS[0])
    for _ in run.track(range(count), f"ML curves at sigma {sigma:g}"):
        record = Record.draw(sigma, RECORD_LENGTH, generator)
        f, true = record.ml_rate(ENSEMBLE_LAGS / sigma) - record.alpha, record.true_rate(ENSEMBLE_LAGS / sigma) - 1
        squares += f**2, true**2
        velocity = np.diff(np.log(record.ml_rate(np.array([0, 1e-4]) / sigma)))[0] / 1e-4
        rows.append((np.mean(f[AT_TAU] ** 2) / 2, velocity**2, (j @ f) ** 2, (j @ true) ** 2))
    ratio, velocities, ml_impact, true_impact = (_average(column / nu) for column in np.transpose(rows))
    return Ensemble(sigma, squares[0] / count, squares[1] / count, ratio, velocities, ml_impact, true_impact)


def _average(values: Floats) -> tuple[float, float]:
    return float(values.mean()), float(values.std(ddof=1) / np.sqrt(values.size))


def _paint_displacement(figure: Figure, ensembles: list[Ensemble], ratio: float) -> None:
    left, right = figure.subplots(1, 2)
    shown, near = ensembles[1], np.abs(ENSEMBLE_LAGS) <= 3
    lags, sigma = ENSEMBLE_LAGS[near], shown.sigma
    left.plot(lags / sigma, shown.true_displacement[near], color="0.6", label="true rate")
    left.plot(lags / sigma, shown.ml_displacement[near], "k", label="ML curve")
    short = lags[np.abs(lags) <= 1.5]
    left.plot(short / sigma, sigma / 2 * short**2, "C3--", label="constant velocity, Eq. (12)")
    left.set(xlabel="t", ylabel="mean squared displacement", title=f"σ = {sigma:g}; dotted lines at ±τ")
    right.plot(lags, np.abs(lags), color="0.6", label="true rate, σ → 0")
    for ensemble in ensembles:
        right.plot(lags, ensemble.ml_displacement[near] / ensemble.sigma, label=f"ML curve, σ = {ensemble.sigma:g}")
    right.plot([-1, 1], [ratio, ratio], "ko", label="1/e, the limit at ±τ")
    right.plot([-1, 1], [0.5, 0.5], "kx", label="the supplement's 1/2")
    right.set(xlabel="t/τ", ylabel="E f² / σ²τ", title="Collapse across σ", xlim=(-2, 2), ylim=(0, 2.4))
    for axes, tau in ((left, 1 / sigma), (right, 1)):
        axes.vlines([-tau, tau], 0, 1, transform=axes.get_xaxis_transform(), colors="0.7", linestyles=":")
        axes.legend(fontsize=8, loc="upper center")


def _paint_impact(figure: Figure, ensembles: list[Ensemble], true_limit: float, ml_limit: float) -> None:
    axes, nu = figure.subplots(), np.array(ENSEMBLE_SIGMAS) / 2
    for name, seen, limit, colour in (
        ("true rate", [ensemble.true_impact for ensemble in ensembles], true_limit, "0.5"),
        ("ML curve", [ensemble.ml_impact for ensemble in ensembles], ml_limit, "k"),
    ):
        mean, error = np.transpose(seen) * nu**3
        axes.errorbar(nu, mean, error, fmt="o", color=colour, label=name)
        axes.loglog(nu, limit * nu**3, color=colour, label=f"ν³/{1 / limit:.0f}")
    mark_values(axes, nu)
    axes.set(xlabel="ν = σ/2", ylabel="E[(Jf)²]")
    axes.legend()
