"""Each method's true and reported error, against the exact smoother at a tolerance of 1e-6."""

import warnings

import numpy as np

import bftsym
from benchmarks.measuring import header, row
from benchmarks.records import real

METHODS = [("local", 2), ("shape", 2), ("loops", 1), ("loops", 2), ("loops", 4), ("exact", 2), ("auto", 2)]
POINTS = 1001


def main() -> None:
    warnings.simplefilter("ignore", bftsym.AccuracyWarning)
    bursts = np.random.default_rng(0).random((3, 30)) + np.array([[10], [110], [260]])
    made = [
        ("three events", [0.5, 0.7, 4.0], {"sigma": 0.5, "t_start": 0, "t_stop": 6}),
        ("bursts and silences", bursts.ravel(), {"sigma": 1.0, "t_start": 0, "t_stop": 270}),
    ]
    header("Data", "σ", *(f"loops {order}" if name == "loops" else name for name, order in METHODS), "auto takes")
    for name, events, options in [*real(), *made]:
        truth, cells = bftsym.estimate(events, method="exact", tol=1e-6, points=POINTS, **options), []
        for method, order in METHODS:
            fit = bftsym.estimate(events, method=method, order=order, points=POINTS, **options)
            errors = abs(fit.mean - truth.mean) / np.sqrt(truth.variance), abs(fit.variance / truth.variance - 1)
            cells.append(f"{np.max(errors):.1e} ({fit.error.max():.1e})".replace("e-0", "e-").replace("e+0", "e"))
        row(name, options["sigma"], *cells, f"{fit.method} {fit.order or ''}".strip())
