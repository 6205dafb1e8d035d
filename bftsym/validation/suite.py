"""Every experiment of `bftsym validate`, in order."""

import sys
import time
from collections.abc import Callable, Sequence

from bftsym.validation.claims import Claim
from bftsym.validation.cumulants import cumulants
from bftsym.validation.ensembles import displacement, kalman
from bftsym.validation.examples import examples
from bftsym.validation.integrands import integrands
from bftsym.validation.neuron import neuron
from bftsym.validation.orders import orders
from bftsym.validation.run import Run

EXPERIMENTS: dict[str, tuple[Callable[[Run], list[Claim]], str]] = {
    "cumulants": (cumulants, "orders 2 and 3 against the sampler, and six injected faults"),
    "orders": (orders, "the error against nu for each order"),
    "examples": (examples, "ML curves, and their densities against Gram-Charlier"),
    "integrands": (integrands, "the integrands of the shape corrections"),
    "kalman": (kalman, "the supplement's expectations"),
    "displacement": (displacement, "the ML curve's displacement, and the scaling of (Jf)^2"),
    "neuron": (neuron, "sigma's posterior, and the band against the local one"),
}


def validate(run: Run, names: Sequence[str] = ()) -> list[Claim]:
    """The claims of the named experiments, or of all."""
    if unknown := [name for name in names if name not in EXPERIMENTS]:
        raise ValueError(f"there is no experiment {unknown[0]!r}; choose from {', '.join(EXPERIMENTS)}")
    chosen = [name for name in EXPERIMENTS if name in names or not names]
    claims, start = [], time.monotonic()
    for number, name in enumerate(chosen, 1):
        experiment, summary = EXPERIMENTS[name]
        if run.progress:
            print(f"[{number}/{len(chosen)}, {time.monotonic() - start:.0f} s] {name}: {summary}", file=sys.stderr)
        claims += experiment(run)
    return claims
