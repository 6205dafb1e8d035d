# Written by `bftsym generate` from bftsym.symbolic.loops. Do not edit.
"""The kernel that runs the tables of every order and prior."""

# fmt: off
import functools
import hashlib
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numba
import numpy as np
from bftsym.generated.caching import compiled
from llvmlite import ir
from numba.core import cgutils
from numba.extending import NativeValue, lower_builtin, models, register_model, type_callable, typeof_impl, unbox

LANES = 16  # messages that one pass over a table serves; 8 take nearly as long
UNROLLED_LANES, MAX_UNROLLED_TERMS = 4, 2000  # one vector of the processor; a longer table is slow to compile
MEMORY_TAUS = 30.0  # correlation times, after which a message has forgotten how it began
FEWEST_STRETCH_CELLS = 500  # a shorter stretch would spend much of its time forgetting
# The first registers of a Runge-Kutta step. From the diffusion on, they hold their value times the step's length.
STEP_REGISTERS = "1", "moves", "stays", "diffusion", "direction", "start", "middle", "end"
ONE, MOVES, STAYS, DIFFUSION, DIRECTION, WEIGHT, MESSAGE = 0, 1, 2, 3, 4, 5, len(STEP_REGISTERS)
Term = tuple[float, str, str]
Row = tuple[str, list[Term]]


def parsed(table: str) -> list[Row]:
    """Read rows like `c = 2*a*b - 1/3*a;`, in which no term has more than two names."""
    rows = []
    for row in table.replace("+ ", "").replace("- ", "-").split(";")[:-1]:
        target, _, *words = row.split()
        terms = []
        for number, a, b, *_ in (f"{word}*1*1".split("*") for word in words):
            above, _, below = number.partition("/")
            terms.append((int(above) / int(below or 1), a, b))
        rows.append((target, terms))
    return rows


def packed(rows: list[Row], first: list[str]) -> tuple[np.ndarray, np.ndarray, int]:
    """A table as integers, its factors, and the number of its registers, of which `first` names the first.

    For each row the integers are its target, its number of terms, and each term's two registers.
    """
    places = {name: i for i, name in enumerate(dict.fromkeys([*first, *(target for target, _ in rows)]))}
    code = []
    for target, terms in rows:
        code += [places[target], len(terms), *(places[name] for _, a, b in terms for name in (a, b))]
    return np.array(code, np.int32), np.array([term[0] for _, terms in rows for term in terms]), len(places)


class Unrolled(numba.types.Dummy):
    """Stands for a table's integers. It is its own numba type, so a kernel is compiled with that table written out."""

    def __init__(self, code: np.ndarray, factors: np.ndarray, kept: int) -> None:
        self.code, self.factors, self.kept = code, factors, kept  # only the first `kept` registers are written back
        super().__init__("table" + hashlib.sha256(code.tobytes() + factors.tobytes() + b"%d" % kept).hexdigest()[:16])


typeof_impl.register(Unrolled)(lambda table, _: table)
register_model(Unrolled)(models.OpaqueModel)
unbox(Unrolled)(lambda kind, table, c: NativeValue(table))


@compiled
def new_registers(count: int, lanes: int) -> np.ndarray:
    """Zeros, but for the constant, aligned so that no register straddles two cache lines."""
    memory = np.zeros(count * lanes + 8)
    start = -np.int64(memory.ctypes.data) % 64 // 8
    registers = memory[start : start + count * lanes].reshape(count, lanes)
    for lane in range(lanes):
        registers[ONE, lane] = 1
    return registers


def rows_of(code: np.ndarray, factors: np.ndarray) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """Each row's target, its factors, and the two registers of each term."""
    word = term = 0
    while word < code.size:
        target, count = code[word : word + 2]
        yield target, factors[term : term + count], code[word + 2 : word + 2 + 2 * count].reshape(-1, 2)
        word, term = word + 2 + 2 * count, term + count


def run_table(code: np.ndarray | Unrolled, factors: np.ndarray, registers: np.ndarray) -> None:
    """Set each row's target to the sum of its terms, in every lane. Compiled code uses one of the next two for this."""
    for target, numbers, pairs in rows_of(code.code if isinstance(code, Unrolled) else code, factors):
        registers[target] = numbers @ registers[pairs].prod(axis=1)


type_callable(run_table)(lambda context: lambda code, factors, registers: numba.void)


@lower_builtin(run_table, numba.types.Array, numba.types.Array, numba.types.Array)
def _vector_run(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """`run_table` with a register as one vector. numba's own loop over lanes would check for overlaps at each term."""
    arrays = zip(signature.args, arguments, strict=True)
    code, factors, registers = (context.make_array(kind)(context, builder, array) for kind, array in arrays)
    vector, one = ir.VectorType(ir.DoubleType(), LANES), ir.IntType(32)(1)
    base, end = builder.bitcast(registers.data, vector.as_pointer()), builder.gep(code.data, [code.nitems])
    word, factor = (cgutils.alloca_once_value(builder, array.data) for array in (code, factors))
    total = cgutils.alloca_once(builder, vector)

    def take(cursor: Any) -> Any:
        pointer = builder.load(cursor)
        builder.store(builder.gep(pointer, [one]), cursor)
        return builder.load(pointer)

    row, done = builder.append_basic_block(), builder.append_basic_block()
    builder.branch(row)
    builder.position_at_end(row)
    target = builder.gep(base, [take(word)])
    builder.store(vector(None), total)
    with cgutils.for_range(builder, take(word)):
        a, b = (builder.load(builder.gep(base, [take(word)]), align=8) for _ in range(2))
        first = builder.insert_element(vector(None), take(factor), one.type(0))
        spread = builder.shuffle_vector(first, first, ir.VectorType(one.type, LANES)(None))
        term = builder.fmul(builder.fmul(spread, a), b, flags=["contract"])
        builder.store(builder.fadd(builder.load(total), term, flags=["contract"]), total)
    builder.store(builder.load(total), target, align=8)
    builder.cbranch(builder.icmp_unsigned("<", builder.load(word), end), row, done)
    builder.position_at_end(done)
    return context.get_dummy_value()


@lower_builtin(run_table, Unrolled, numba.types.Array, numba.types.Array)
def _unrolled_run(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """`run_table` as straight code, in which the constant and the factors are known."""
    table, vector = signature.args[0], ir.VectorType(ir.DoubleType(), UNROLLED_LANES)
    registers = context.make_array(signature.args[2])(context, builder, arguments[2])
    base, values = builder.bitcast(registers.data, vector.as_pointer()), dict[int, Any]()

    def place(register: int) -> Any:
        return builder.gep(base, [ir.IntType(32)(int(register))])

    def value(register: int) -> Any:
        return values[register] if register in values else builder.load(place(register), align=8)

    multiply, add = (functools.partial(operation, flags=["contract"]) for operation in (builder.fmul, builder.fadd))
    for target, numbers, pairs in rows_of(table.code, table.factors):
        terms = [
            functools.reduce(multiply, map(value, pair[pair != ONE]), vector([number] * UNROLLED_LANES))
            for number, pair in zip(numbers.tolist(), pairs, strict=True)
        ]
        values[target] = functools.reduce(add, reversed(terms)) if terms else vector(None)
    for target in values:
        if target < table.kept:
            builder.store(values[target], place(target), align=8)
    return context.get_dummy_value()


@compiled
def _passes(
    sigmas: np.ndarray, weights: np.ndarray, edges: np.ndarray, at: np.ndarray, curvature: float, lanes: int
) -> np.ndarray:
    """The passes of a sweep, the slowest first. Each row is the sigma; the way, 1 or -1; the first cell; the first
    that counts; the one past the last; the first output; and the one past the last.

    To fill the lanes, a long mesh is cut into stretches, and each pass begins early enough to have forgotten that.
    `curvature` is U's, from which the correlation time follows; 0 forbids those cuts.
    """
    cells, ways, stretches = edges.size - 1, 2 if at.size else 1, 1
    while curvature > 0 and sigmas.size * ways * stretches % lanes and cells >= 2 * stretches * FEWEST_STRETCH_CELLS:
        stretches *= 2
    passes = np.empty((sigmas.size * ways * stretches, 7), np.int64)
    for row in range(len(passes)):
        member, stretch = sigmas.size - 1 - row // (ways * stretches), row % stretches
        low, high = cells * stretch // stretches, cells * (stretch + 1) // stretches
        before, through = 0, at.size
        while stretch and before < at.size and at[before] < edges[low]:
            before += 1
        while high < cells and through and at[through - 1] >= edges[high]:
            through -= 1
        way, counted, stop, first, last = 1, low, high, before, through
        if row // stretches % ways:
            way, counted, stop, first, last = -1, high - 1, low - 1, through - 1, before - 1
        start, taus = counted, 0.0
        while taus < MEMORY_TAUS and 0 <= start - way < cells:
            start -= way
            least = min(weights[member, start, 0], weights[member, start, 1], weights[member, start, 2])
            taus += min(sigmas[member] * math.sqrt(curvature * max(least, 0.0)) * (edges[start + 1] - edges[start]), 1)
        for column, entry in enumerate((member, way, start, counted, stop, first, last)):
            passes[row, column] = entry
    return passes


@compiled
def _slope_length(
    leading: np.ndarray, lane: int, powers: np.ndarray, sigma: float, width: float, bend: float, reach: float
) -> float:
    """A cell's length in steps, for a path with a slope: against each rate of forgetting, against the weight's second
    moment, which a step misses, and against `reach`, on which scale the drift reshapes a message."""
    length = max(width / reach, math.sqrt(sigma * width * width * math.sqrt(abs(bend))))
    for i in range(powers.size):
        length = max(length, width * max(sigma * sigma * leading[i, lane], 0.0) ** (1 / powers[i]))
    return length


@compiled
def _sweep(
    code: Any, factors: np.ndarray, registers: np.ndarray, powers: np.ndarray, centre: float, spread: float,
    sigmas: np.ndarray, weights: np.ndarray, edges: np.ndarray, at: np.ndarray, step: float, passes: np.ndarray,
    messages: np.ndarray, ends: np.ndarray
) -> None:
    """Carry a message along each pass, and add its value at each output time to `messages`. `ends` gets the message
    from the left at the last edge. Each lane takes its own steps, and then the next pass that waits.

    No step is longer than `step` times the time in which a message forgets, so a gap may be a single cell.
    """
    lanes, size, taken, busy = registers.shape[1], messages.shape[2], 0, True
    # A path with a slope feels only the weight's moments over a cell, and a parabola with those may dip below 0.
    floor, leading = 0.0 if powers.size == 1 else -np.inf, registers[MESSAGE:]
    rows, cells, outputs = np.full(lanes, -1), np.zeros(lanes, np.int64), np.zeros(lanes, np.int64)
    shares, due = np.zeros(lanes), np.zeros(lanes, np.bool_)
    while busy:
        busy = False
        for lane in range(lanes):
            row, cell, output, u = rows[lane], cells[lane], outputs[lane], shares[lane]
            if row >= 0:  # take in the last step
                member, way = np.uint64(passes[row, 0]), passes[row, 1]
                if due[lane]:
                    for i in range(size):
                        messages[member, np.uint64(output), i] += registers[np.uint64(MESSAGE + size + i), lane]
                    output += way
                if not u < 1:
                    cell, u = cell + way, 0.0
                    if way > 0 and (cell == passes[row, 3] or cell == passes[row, 4]):
                        for i in range(size):  # each stretch adds what the message has gained along it
                            ends[member, i] += leading[i, lane] * (1 if cell == passes[row, 4] else -1)
                    row = -1 if cell == passes[row, 4] else row
            if row < 0:
                if taken == len(passes):
                    rows[lane] = -1
                    for i in range(MOVES, MESSAGE + size):
                        registers[i, lane] = 0.0
                    continue
                row, cell, output, u, taken = taken, passes[taken, 2], passes[taken, 5], 0.0, taken + 1
                for i in range(size):
                    leading[i, lane] = 0.0
            member, way, here, busy = np.uint64(passes[row, 0]), passes[row, 1], np.uint64(cell), True
            left, right, sigma = edges[here], edges[here + np.uint64(1)], sigmas[member]
            a, middle, end = weights[member, here, 0], weights[member, here, 1], weights[member, here, 2]
            origin, a, end = (left, a, end) if way > 0 else (right, end, a)
            b, c, width = 4 * middle - 3 * a - end, 2 * (a + end) - 4 * middle, right - left
            length = sigma * sigma * leading[0, lane] * width
            if powers.size > 1:
                far = spread + abs(origin + way * u * width - centre)
                length = _slope_length(leading, lane, powers, sigma, width, c, far)
            reach = u + (1 - u) / np.ceil(length * (1 - u) / step) + 1e-15 if length * (1 - u) > step else 1.0
            distance = (at[np.uint64(output)] - origin) * way if output != passes[row, 6] else np.inf
            due[lane] = distance <= reach * width
            # An output time within a cell gets a step of its own, which the message does not take.
            moves = not due[lane] or (distance == width and cell + way != passes[row, 4])
            du = (reach if moves else distance / width) - u
            dt = du * width
            registers[MOVES, lane], registers[STAYS, lane] = moves, not moves
            registers[DIFFUSION, lane], registers[DIRECTION, lane] = dt * sigma * sigma / 2, dt * way
            for node in range(3):
                v = u + node * du / 2
                value = a + v * (b + v * c)
                registers[WEIGHT + node, lane] = 0.0 if value < floor else dt * value
            rows[lane], cells[lane], outputs[lane], shares[lane] = row, cell, output, reach if moves else u
        run_table(code, factors, registers)


@compiled
def _marginals(
    determinant: np.ndarray, its_factors: np.ndarray, code: np.ndarray, factors: np.ndarray, register_count: int,
    messages: np.ndarray, results: np.ndarray
) -> None:
    """Run the marginal's table on each message. The registers are 1, the message, the results, and the inverse."""
    size, wanted, registers = messages.shape[1], results.shape[0], new_registers(register_count, LANES)
    for first in range(0, messages.shape[0], LANES):
        count = LANES if first + LANES < messages.shape[0] else messages.shape[0] - first
        for lane in range(count):
            for i in range(size):
                registers[1 + i, lane] = messages[first + lane, i]
        run_table(determinant, its_factors, registers)
        for lane in range(count):
            registers[1 + size + wanted, lane] = 1 / registers[size + wanted, lane]
        run_table(code, factors, registers)
        for i in range(wanted):
            for lane in range(count):
                results[i, first + lane] = registers[1 + size + i, lane]


@dataclass(frozen=True)
class Loops:
    """One order of the expansion, as two tables of terms."""

    order: int
    slopes: str  # d<w> for each unknown w, from `direction`, `diffusion` and `weight` times U's derivatives u<k>
    marginal: str  # from the unknowns to k<n>_<l>, loop l of cumulant n; k0_<l> are those of the log integral
    powers: tuple[int, ...]  # for each of the first unknowns w, sigma^2 w is a rate of forgetting to this power: 1 to 3
    gaussian: Callable[[np.ndarray], np.ndarray]  # the log of the Gaussian integral, from the determinant
    derivatives: Callable[..., tuple[float, ...]]  # of U, from the second, given the potential's parameters

    @functools.cached_property
    def unknowns(self) -> list[str]:
        return re.findall(r"\bd(w\w+) =", self.slopes)

    @functools.cached_property
    def _step(self) -> tuple[np.ndarray | Unrolled, np.ndarray, int]:
        """A Runge-Kutta step, after which the message moves or stays; its factors; and the number of its registers."""
        rows: list[Row] = []
        slopes, unknowns = parsed(self.slopes), self.unknowns
        for stage, (share, node) in enumerate([(1 / 2, "start"), (1 / 2, "middle"), (1, "middle"), (1 / 6, "end")]):
            read = {w: f"{w}@{stage}" for w in unknowns if stage} | {"weight": node}
            for target, terms in slopes:
                terms, w = [(c, read.get(a, a), read.get(b, b)) for c, a, b in terms], target[1:]
                if target[0] == "d":
                    mix = {w: 1} if stage < 3 else {w: -1 / 3, f"{w}@1": 1 / 3, f"{w}@2": 2 / 3, f"{w}@3": 1 / 3}
                    terms = [(share * c, a, b) for c, a, b in terms] + [(c, a, "1") for a, c in mix.items()]
                    target = f"{w}@{stage + 1}"
                rows.append((target, terms))
        first = [*STEP_REGISTERS, *unknowns, *(f"{w}@4" for w in unknowns)]
        first += [f"u{k}" for k in range(2, 2 * self.order + 2)]
        rows += [(w, [(1.0, "moves", f"{w}@4"), (1.0, "stays", w)]) for w in unknowns]
        code, factors, count = packed(rows, first)
        unrolled = len(self.powers) == 1 and factors.size <= MAX_UNROLLED_TERMS
        return Unrolled(code, factors, len(first)) if unrolled else code, factors, count

    @functools.cached_property
    def _marginal(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, int]:
        rows = parsed(self.marginal)
        results = [f"k{n}_{loop + 1}" for n in range(self.order + 2) for loop in range(self.order)]
        first = ["1", *self.unknowns, *results, "determinant", "inverse"]
        return *packed(rows[:1], first)[:2], *packed(rows[1:], first)

    def marginals(self, messages: np.ndarray) -> np.ndarray:
        """For each message, [n, l - 1] is loop l of cumulant n of exp(-W), and [0] those of its log integral."""
        results = self._evaluated(messages)
        with np.errstate(all="ignore"):
            results[0] += self.gaussian(results[-1])
        return results[:-1].T.reshape(len(messages), self.order + 2, self.order)

    def _evaluated(self, messages: np.ndarray) -> np.ndarray:
        """A row for each of those terms, which lack the Gaussian integral, and one for the determinant."""
        *tables, count = self._marginal
        results = np.empty(((self.order + 2) * self.order + 1, len(messages)))
        if len(messages):
            _marginals(*tables, count, messages, results)
        return results

    def expand(
        self, sigmas: Any, edges: Any, weights: Any, at: Any, step: float, *parameters: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The terms of the cumulants and of the log of the path integral, for each sigma."""
        arrays = np.ravel(sigmas), edges, weights, np.ravel(at)
        sigmas, edges, weights, at = map(_writable, arrays)
        if edges.ndim != 1 or edges.size < 2 or weights.shape != (sigmas.size, edges.size - 1, 3):
            raise ValueError(
                f"n + 1 edges need weights of shape (n, 3) for each sigma, not {edges.shape} and {weights.shape[1:]} "
                f"for {len(weights)} of {sigmas.size}"
            )
        if not (edges[1:] > edges[:-1]).all():
            raise ValueError("the edges must increase")
        if not step > 0:
            raise ValueError(f"the step must be positive, not {step}")
        if at.size and not (at[0] >= edges[0] and at[-1] <= edges[-1] and (at[1:] >= at[:-1]).all()):
            raise ValueError("the output times must be sorted, and lie between the first edge and the last")
        terms, integral = self.terms(sigmas, edges, weights, at, step, *parameters)
        return terms.transpose(2, 3, 0, 1), integral

    def terms(
        self, sigmas: np.ndarray, edges: np.ndarray, weights: np.ndarray, at: np.ndarray, step: float,
        *parameters: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The same as (cumulants, loops, sigmas, times) and (sigmas, loops). Nothing is checked."""
        (code, factors, count), size, order = self._step, len(self.unknowns), self.order
        lanes, sloped = UNROLLED_LANES if isinstance(code, Unrolled) else LANES, len(self.powers) > 1
        registers, derivatives = new_registers(count, lanes), np.array(self.derivatives(*parameters), np.float64)
        registers.T[:, MESSAGE + 2 * size : MESSAGE + 2 * size + derivatives.size] = derivatives
        passes = _passes(sigmas, weights, edges, at, 0.0 if sloped else derivatives[0], lanes)
        scales = np.array(self.powers), *(_extent(edges, weights[0]) if sloped else (0.0, np.inf))
        # x^k relaxes k times as fast as x, and a Runge-Kutta step is stable to 2.6 or more in any direction.
        step = min(float(step), 2.5 / (2 * order + 1))
        messages, ends = np.zeros((sigmas.size, at.size, size)), np.zeros((sigmas.size, size))
        _sweep(code, factors, registers, *scales, sigmas, weights, edges, at, step, passes, messages, ends)
        terms = self._evaluated(messages.reshape(-1, size))[order:-1]
        return terms.reshape(order + 1, order, sigmas.size, at.size), self.marginals(ends)[:, 0]


def _writable(values: Any) -> np.ndarray:
    """Floats of the one type that the kernels are compiled for."""
    array = np.ascontiguousarray(values, np.float64)
    return array if array.flags.writeable else array.copy()


def _extent(edges: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """The centre of the weight in time, and its standard deviation."""
    widths, middles = edges[1:] - edges[:-1], (edges[1:] + edges[:-1]) / 2
    mass = weights.max(axis=1) * widths
    if not 0 < (total := mass.sum()) < np.inf:
        return 0.0, np.inf
    centre = (mass * middles).sum() / total
    return centre, np.sqrt((mass * ((middles - centre) ** 2 + widths**2 / 12)).sum() / total)
