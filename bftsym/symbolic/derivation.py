"""The result of `bftsym.derive`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy

from bftsym.symbolic.closed_forms import closed_form
from bftsym.symbolic.kernels import Kernel, kernel_indices
from bftsym.symbolic.potential import POISSON, Potential
from bftsym.symbolic.progress import showing_progress
from bftsym.symbolic.reach import MAX_ORDER, ROUTES, require_kernel_reach, require_reach, whole_number
from bftsym.symbolic.routes import DiagramRoute, OperatorRoute, Route


class Derivation:
    """The posterior of x = s − s* through ν**order. Each result is worked out when it is first asked for."""

    def __init__(self, order=2, potential=POISSON, route="auto", shape=False, *, force=False, progress=True):
        self.order, self.shape = order, shape
        p = Potential(potential)
        self.potential, self.parameters = p.formula, p.parameters
        o = OperatorRoute(p, order)
        self.moment, self.cumulant = o.moment, o.cumulant
        self.kernel_terms = DiagramRoute(p, order, "graphs").kernel
        self.kernel_indices = lambda count: kernel_indices(order, count)
