"""The cumulants for a sampled φ: each word of a kernel is one state of a cascade of exponential filters."""

from collections.abc import Sequence

import sympy

from bftsym.codegen.kernels import kernel_formula
from bftsym.codegen.page import LINE_WIDTH
from bftsym.codegen.printing import Printer, wrapped
from bftsym.symbolic.graphs.kernels import Kernel
from bftsym.symbolic.graphs.sweeping import Word

TABLE = """\
# State i obeys d(state)/dz = source - rate * state. Its source is an earlier state, times phi if the flag is set.
# State 0 is the constant 1. The comments give the factor of each gap g between the phi, from the outside in.
FILTERS = np.array(
    [  # rate, source, flag
{rows}
    ]
)"""

FILTER = '''\
@_compiled
def _steps(dz: float) -> Array:
    """For each state, the weights of its old value and of its old and new source, if that is linear over the step."""
    steps = np.empty((len(FILTERS), 3))
    for i in range(1, len(FILTERS)):
        rate = FILTERS[i, 0]
        gain = -math.expm1(-rate * dz)
        late = (1 - gain / (rate * dz)) / rate
        steps[i, 0] = 1 - gain
        steps[i, 1] = gain / rate - late
        steps[i, 2] = late
    return steps


@_compiled
def _filtered(phi: Array, steps: Array) -> Array:
    """The states at the last sample. They start at rest, as if phi had always had its first value."""
    states, sources = np.ones(len(FILTERS)), np.ones(len(FILTERS))
    for i in range(1, len(FILTERS)):
        sources[i] = states[FILTERS[i, 1]] * (phi[0] if FILTERS[i, 2] else 1.0)
        states[i] = sources[i] / FILTERS[i, 0]
    for j in range(1, len(phi)):
        for i in range(1, len(FILTERS)):
            source = states[FILTERS[i, 1]] * (phi[j] if FILTERS[i, 2] else 1.0)
            states[i] = steps[i, 0] * states[i] + steps[i, 1] * sources[i] + steps[i, 2] * source
            sources[i] = source
    return states


@_compiled
def _cumulants(nu: Array, phi: Array, dz: float, terms: Array, coefficients: Array, count: int) -> Array:
    """Sweep each curve from both ends to its centre, and sum the terms."""
    out, steps, centre = np.zeros((len(phi), count)), _steps(dz), phi.shape[1] // 2
    for row in range(len(phi)):
        left = _filtered(phi[row, : centre + 1], steps)
        right = _filtered(phi[row, centre:][::-1].copy(), steps)
        for i in range(len(terms)):
            n, a, on_left, on_right = terms[i, 0], terms[i, 1], terms[i, 2], terms[i, 3]
            out[row, n - 1] += coefficients[i] * nu[row] ** a * left[on_left] * right[on_right]
    return out'''

CHECKS = [
    'nu, phi = np.array(nu, dtype=np.float64), np.require(phi, np.float64, ["C", "W"])',
    "if phi.ndim != 2 or phi.shape[1] % 2 == 0:",
    '    raise ValueError("each curve phi needs an odd number of samples, so that one lies at the centre")',
    "if nu.shape not in ((), phi.shape[:1]):",
    '    raise ValueError("nu must be one number, or one for each curve")',
    "if not 0 < dz < math.inf:",
    '    raise ValueError("dz, the spacing of the samples in units of tau, must be positive and finite")',
]


def shape_functions(printer: Printer, kernels: Sequence[Kernel], count: int, frequency: sympy.Expr) -> list[str]:
    """The filters, the table of terms, and the two public functions. b = 0 gives the flat terms.

    The terms are data and not statements, so the time to compile does not grow with the order.
    """
    kernels = [kernel for kernel in kernels if kernel.terms]
    states = _states(kernels)
    filters = TABLE.format(rows="\n".join(_row(word, states) for word in states))
    return [filters, FILTER, _terms(printer, kernels, states), *_public(printer, count, frequency)]


def _source(word: Word) -> Word:
    *outer, (c, p) = word
    return (*outer, (c, p - 1)) if p else tuple(outer)


def _states(kernels: Sequence[Kernel]) -> dict[Word, int]:
    words: set[Word] = {()}
    for word in {word for kernel in kernels for sides in kernel.terms for word in sides}:
        while word not in words:
            words.add(word)
            word = _source(word)
    return {word: i for i, word in enumerate(sorted(words, key=lambda word: (len(word), word)))}


def _row(word: Word, states: dict[Word, int]) -> str:
    if not word:
        return "        [0, 0, 0],  # 0: 1"
    c, p = word[-1]
    factors = ", ".join((f"g^{q}/{q}! " if q > 1 else "g " * q) + f"e^-{rate}g" for rate, q in word)
    return f"        [{c}, {states[_source(word)]}, {int(p == 0)}],  # {states[word]}: {factors}"[:LINE_WIDTH].rstrip()


def _terms(printer: Printer, kernels: Sequence[Kernel], states: dict[Word, int]) -> str:
    rows = []
    for kernel in kernels:
        n, a, _ = kernel.index
        rows += [f"    # {line}" for line in wrapped(kernel_formula(printer, kernel), LINE_WIDTH - 10)]
        for (left, right), value in kernel.terms.items():
            place = f"{n}, {a}, {states[left]}, {states[right]}"
            rows += [f"    ({place}, {sign.strip('+')}{product})," for sign, product in printer.terms(value)]
    summary = "Rows (n, a, i, j, c): cumulant n holds c nu^a times state i from the left and state j from the right."
    body = (
        ["rows: list[tuple[int, int, int, int, float]] = [", *rows, "]  # fmt: skip"]
        if rows
        else ["rows: list[Any] = []"]
    )
    body += ["table = np.array(rows).reshape(-1, 5)", "return table[:, :4].astype(np.int64), table[:, 4].copy()"]
    return printer.function("@functools.lru_cache _terms", [], "tuple[Array, Array]", summary, body)


def _public(printer: Printer, count: int, frequency: sympy.Expr) -> list[str]:
    arguments = ["nu: Any", "phi: Any", "dz: float"]
    one = (
        f"Cumulants 1 to {count} of x at the centre of phi.\n\n"
        "phi has an odd number of samples, dz apart in units of tau, and is continued at its end values. "
        "The error falls as dz^2, and is zero for a constant phi."
    )
    many = f"As `cumulants_of_shape` for each nu[i] and row phi[i], in an array of shape (rows, {count})."
    return [
        printer.function(
            "cumulants_of_shapes",
            arguments,
            "Array",
            many,
            [
                *CHECKS,
                *(f"{name} = float({name})" for name in printer.names.values()),
                f"dz = {printer.product(frequency, 'float(dz)')}",
                f"terms, coefficients = {printer.call('_terms')}",
                f"return _cumulants(nu * np.ones(len(phi)), phi, dz, terms, coefficients, {count})",
            ],
        ),
        printer.function(
            "cumulants_of_shape",
            arguments,
            "Array",
            one,
            [f"return {printer.call('cumulants_of_shapes', 'nu', 'np.asarray(phi)[np.newaxis]', 'dz')}[0]"],
        ),
    ]
