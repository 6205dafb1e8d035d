"""Sample Eq. (6): choose a mesh, fit a Gaussian reference, run the chains, and measure their errors."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bftsym.runtime.arrays import Floats
from bftsym.runtime.curve.ml import ml_curve
from bftsym.runtime.observations.events import Events
from bftsym.sampler.chains import run_chains
from bftsym.sampler.diagnostics import summarise
from bftsym.sampler.draws import Draws
from bftsym.sampler.field import Shape, line_field
from bftsym.sampler.gaussian import variances
from bftsym.sampler.lattice import Field, halved
from bftsym.sampler.mesh import choose_mesh
from bftsym.sampler.potential import Slope, require_convex, tabulate
from bftsym.sampler.schemes import crank_nicolson, implicit_euler

SCHEMES = "crank-nicolson", "implicit-euler"
MAX_VALUES = 250_000_000  # draws × points: 2 GB
MAX_DRAWS = 50_000_000  # the standard errors take some 80 bytes for each
TABLE_REACH = 100  # in standard deviations of the Gaussian about x = 0
ML_STEP = 0.05  # the ML curve's cells, in τ, before they are halved
STATISTICS = "mean", "variance", "third_cumulant", "fourth_cumulant"


@dataclass(frozen=True)
class ChainOptions:
    draws: int
    seed: np.random.SeedSequence
    scheme: str
    step: float | None
    mesh_tol: float
    threads: int


def sample_events(events: Events, sigma: float, at: Floats, settings: ChainOptions) -> Draws[Floats]:
    """Draws of s = s* + x at the times `at`."""
    rough = ml_curve(events.observations(), sigma, step=ML_STEP)
    curve = rough.halved()
    offsets, spans = at - events.t_start, (events.intervals - events.t_start).ravel()

    def rate(t: Floats) -> Floats:
        inside = (np.searchsorted(spans, t) | np.searchsorted(spans, t, side="right")) % 2
        return events.trials * events.live * inside * np.exp(curve.at(t))

    field = Field(sigma, rate, np.expm1, halved(curve.mesh.edges), spans, offsets)
    ml = curve.log_rate(at)
    log_rate, columns, about = _sample(field, ml, events.count / events.duration, settings)
    about["mesh_bias"] += float(np.max(np.abs(ml - rough.log_rate(at)) / np.sqrt(columns["variance"].clip(1e-30))))
    columns["t"] = at
    return Draws(log_rate=log_rate, **columns, **about)


def sample_line(nu: float, slope: Slope, phi: Shape, settings: ChainOptions) -> Draws[float]:
    """Draws of x(0)."""
    require_convex(slope)
    field = line_field(nu, slope, phi, settings.mesh_tol)
    x, columns, about = _sample(field, np.zeros(1), 1 / (2 * nu), settings)
    about.update((name, float(values[0])) for name, values in columns.items())
    return Draws(log_rate=x, **about)


def _sample(
    field: Field, ml: Floats, alpha: float, settings: ChainOptions
) -> tuple[Floats, dict[str, Any], dict[str, Any]]:
    """The draws of s* + x, what varies with the output time, and what does not."""
    if settings.draws * field.at.size > MAX_VALUES:
        raise ValueError(
            f"{settings.draws:,} draws at {field.at.size:,} times exceed {MAX_VALUES:,} values; ask for fewer of either"
        )
    lattice, mesh_bias = choose_mesh(field, settings.mesh_tol)
    table = tabulate(field.slope, TABLE_REACH * variances(lattice.link, lattice.curvature).max() ** 0.5)
    pilot_seed, chain_seed = settings.seed.spawn(2)
    if settings.scheme == "implicit-euler":
        scheme = implicit_euler(lattice, table, alpha, settings.step)
    else:
        scheme = crank_nicolson(lattice, table, np.random.default_rng(pilot_seed))
    chains = run_chains(scheme, lattice.outputs, settings.draws, chain_seed, settings.threads)
    chains += ml
    rows = np.array([summarise(np.ascontiguousarray(chains[..., i]), settings.draws) for i in range(ml.size)]).T
    names = *STATISTICS, *(f"{name}_error" for name in STATISTICS), "ess", "rhat"
    about = {
        "mesh_bias": mesh_bias,
        "step_bias": scheme.step_bias,
        "scheme": settings.scheme,
        "step": scheme.step,
        "acceptance": scheme.acceptance,
        "chains": len(chains),
        "nodes": lattice.weight.size,
    }
    columns = {"t": field.at, "ml": ml, **dict(zip(names, rows, strict=True))}
    return chains.reshape(-1, ml.size)[: settings.draws], columns, about
