# Written by `bftsym generate` from bftsym.symbolic.loops. Do not edit.
"""The kernel that runs the tables of every order and prior."""

# fmt: off
import functools
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numba
import numpy as np
from bftsym.generated.caching import compiled
from llvmlite import ir
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

LANES = 16  # sigmas, or output times, that one pass over a table serves; 8 take nearly as long
UNROLLED_CELLS, UNROLLED_SIGMAS = 3000, 12  # unrolled code repays its compilation on more cells, up to these sigmas
GAP_STEPS = 10  # that a gap takes, roughly, where a cell takes one
# The first registers of a Runge-Kutta step. All but the constant hold their value times the step's length.
STEP_REGISTERS = "1", "diffusion", "direction", "start", "middle", "end"
ONE, DIFFUSION, DIRECTION, WEIGHT, MESSAGE = 0, 1, 2, 3, len(STEP_REGISTERS)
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


def new_registers(count: int) -> np.ndarray:
    """Zeros, but for the constant, aligned so that no register straddles two cache lines."""
    memory = np.zeros(count * LANES + 8)
    start = -memory.__array_interface__["data"][0] % 64 // 8
    registers = memory[start : start + count * LANES].reshape(count, LANES)
    registers[ONE] = 1
    return registers


def run_table(code: np.ndarray, factors: np.ndarray, registers: np.ndarray) -> None:
    """Set each row's target to the sum of its terms, in every lane. Compiled code uses `_vector_run` for this."""
    word = term = 0
    while word < code.size:
        target, count = code[word : word + 2]
        pairs = registers[code[word + 2 : word + 2 + 2 * count]]
        registers[target] = factors[term : term + count] @ (pairs[::2] * pairs[1::2])
        word, term = word + 2 + 2 * count, term + count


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


@compiled
def _sweep(
    advance: np.ndarray, aside: np.ndarray, factors: np.ndarray, registers: np.ndarray, powers: np.ndarray,
    centre: float, spread: float, sigmas: np.ndarray, stretch: np.ndarray, weights: np.ndarray, messages: np.ndarray,
    edges: np.ndarray, at: np.ndarray, step: float, forward: bool
) -> None:
    """Carry a message for each sigma across the cells, and add its value at each output time to `messages`.

    No step is longer than `step` times the time in which a message forgets, so a gap may be a single cell. Nor is it
    longer than `step` times `spread` plus the distance from `centre`, on which scale the drift reshapes a message.
    """
    cells, size, done = edges.size - 1, messages.shape[2], 0
    side, sign = (0, 1.0) if forward else (2, -1.0)
    # A path with a slope feels only the weight's moments over a cell, and a parabola with those may dip below 0.
    floor = 0.0 if powers.size == 1 else -np.inf
    for index in range(cells):
        cell = index if forward else cells - 1 - index
        origin, width, u = edges[cell + side // 2], edges[cell + 1] - edges[cell], 0.0
        column, bend = cell if stretch.shape[1] > 1 else 0, 0.0
        for lane in range(sigmas.size if floor < 0 else 0):  # a step misses the second moment of a curved weight
            own = sigmas[lane] * width * width * stretch[lane, column] * stretch[lane, column]
            value = own * own * abs(2 * (weights[lane, cell, 0] + weights[lane, cell, 2]) - 4 * weights[lane, cell, 1])
            bend = value if value > bend else bend
        bend = math.sqrt(math.sqrt(bend))
        while u < 1:
            length = width / (spread + abs(origin + sign * u * width - centre))
            for i in range(powers.size):
                largest, power = 0.0, powers[i]
                for lane in range(sigmas.size):
                    own = width * stretch[lane, column]
                    value = sigmas[lane] * sigmas[lane] * registers[MESSAGE + i, lane] * own
                    value *= (own if power > 1 else 1.0) * (own if power > 2 else 1.0)
                    largest = value if value > largest else largest
                largest = largest if power == 1 else largest ** (1 / power)
                length = largest if largest > length else length
            length = bend if bend > length else length
            reach = u + (1 - u) / np.ceil(length * (1 - u) / step) + 1e-15 if length * (1 - u) > step else 1.0
            output = done if forward else at.size - 1 - done
            distance = abs(at[output] - origin) if done < at.size else np.inf
            due = distance <= reach * width
            # An output time within a cell gets a step of its own, which the message does not take.
            moves = not due or (distance == width and index < cells - 1)
            du = (reach if moves else distance / width) - u
            for lane in range(sigmas.size):
                a, middle, end = weights[lane, cell, side], weights[lane, cell, 1], weights[lane, cell, 2 - side]
                b, c, dt = 4 * middle - 3 * a - end, 2 * (a + end) - 4 * middle, du * width * stretch[lane, column]
                registers[DIFFUSION, lane], registers[DIRECTION, lane] = dt * sigmas[lane] * sigmas[lane] / 2, dt * sign
                for node in range(3):
                    v = u + node * du / 2
                    value = a + v * (b + v * c)
                    registers[WEIGHT + node, lane] = 0.0 if value < floor else dt * value
            run_table(advance if moves else aside, factors, registers)
            if due:
                first = MESSAGE if moves else MESSAGE + size
                for lane in range(sigmas.size):
                    for i in range(size):
                        messages[lane, output, i] += registers[first + i, lane]
                done += 1
            u = reach if moves else u


@compiled
def _marginals(
    determinant: np.ndarray, its_factors: np.ndarray, code: np.ndarray, factors: np.ndarray, registers: np.ndarray,
    messages: np.ndarray, results: np.ndarray
) -> None:
    """Run the marginal's table on each message. The registers are 1, the message, the results, and the inverse."""
    size, wanted = messages.shape[1], results.shape[0]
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
    unrolled: Callable[..., None] | None = None  # a sweep for one sigma

    @functools.cached_property
    def unknowns(self) -> list[str]:
        return re.findall(r"\bd(w\w+) =", self.slopes)

    @functools.cached_property
    def _step(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
        """A Runge-Kutta step that moves the message, the same that leaves it be, their factors, and their registers."""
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
        aside, factors, count = packed(rows, first)
        return packed([(target.removesuffix("@4"), terms) for target, terms in rows], first)[0], aside, factors, count

    @functools.cached_property
    def _marginal(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, int]:
        rows = parsed(self.marginal)
        results = [f"k{n}_{loop + 1}" for n in range(self.order + 2) for loop in range(self.order)]
        first = ["1", *self.unknowns, *results, "determinant", "inverse"]
        return *packed(rows[:1], first)[:2], *packed(rows[1:], first)

    def marginals(self, messages: np.ndarray) -> np.ndarray:
        """For each message, [n, l - 1] is loop l of cumulant n of exp(-W), and [0] those of its log integral."""
        *tables, count = self._marginal
        results = np.empty(((self.order + 2) * self.order + 1, len(messages)))  # each term is one run of memory
        _marginals(*tables, new_registers(count), messages, results)
        with np.errstate(all="ignore"):
            results[0] += self.gaussian(results[-1])
        return results[:-1].T.reshape(len(messages), self.order + 2, self.order)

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
        at = np.concatenate([at, edges[-1:]])  # where the message from the left gives the path integral
        if not (at[0] >= edges[0] and (at[1:] >= at[:-1]).all()):
            raise ValueError("the output times must be sorted, and lie between the first edge and the last")
        messages = np.zeros((sigmas.size, at.size, len(self.unknowns)))
        work = edges.size + GAP_STEPS * np.count_nonzero(weights[:1, :, 1] == 0)
        long = work > UNROLLED_CELLS * max(self.order - 2, 1)  # a higher order takes longer to compile
        sides = (True, False)[: at.size]
        if self.unrolled and long and sigmas.size <= UNROLLED_SIGMAS:
            for sigma, own, message in zip(sigmas, weights, messages, strict=True):
                for forward in sides:
                    self.unrolled(sigma, edges, own, at, self._stable(step), forward, message, *map(float, parameters))
        elif len(self.powers) == 1 and 2 * sigmas.size <= LANES and np.array_equal(at[:-1], edges):
            self._both_ways(sigmas, edges, weights, step, messages, parameters)
        else:
            for forward in sides:
                self.carry(sigmas, edges, weights, at, step, forward, messages, *parameters)
        terms = self.marginals(messages.reshape(-1, messages.shape[2]))
        terms = terms.reshape(*messages.shape[:2], *terms.shape[1:])
        return terms[:, :-1, 1:], terms[:, -1, 0]

    def _both_ways(
        self, sigmas: np.ndarray, edges: np.ndarray, weights: np.ndarray, step: float, messages: np.ndarray,
        parameters: tuple[float, ...]
    ) -> None:
        """The messages at the edges in one pass, whose spare lanes take the record in reverse."""
        count, widths, ranks = sigmas.size, edges[1:] - edges[:-1], np.arange(float(edges.size))
        both, stretch = np.zeros((2 * count, edges.size, messages.shape[2])), np.empty((2 * count, widths.size))
        stretch[:count], stretch[count:] = widths, widths[::-1]
        sigmas, weights = np.concatenate([sigmas, sigmas]), np.concatenate([weights, weights[:, ::-1, ::-1]])
        self.carry(sigmas, ranks, weights, ranks, step, True, both, *parameters, stretch=stretch)
        np.add(both[:count], both[count:, ::-1], out=messages[:, :-1])
        messages[:, -1] = both[:count, -1]

    def carry(
        self, sigmas: np.ndarray, edges: np.ndarray, weights: np.ndarray, at: np.ndarray, step: float, forward: bool,
        messages: np.ndarray, *parameters: float, stretch: np.ndarray | None = None
    ) -> None:
        """Add the messages from one side to `messages`, which is (sigmas, times, unknowns). Nothing is checked.

        `stretch`, as (sigmas, cells), multiplies the cells' widths, so that each sigma can have a mesh of its own.
        """
        *tables, count = self._step
        powers, derivatives = np.array(self.powers), self.derivatives(*parameters)
        first = MESSAGE + 2 * len(self.unknowns)
        for start in range(0, sigmas.size, LANES):
            registers, own = new_registers(count), slice(start, start + LANES)
            registers.T[:, first : first + len(derivatives)] = derivatives
            extent = _extent(edges, weights[start]) if powers.size > 1 and stretch is None else (0.0, np.inf)
            lanes = sigmas[own], np.ones((LANES, 1)) if stretch is None else stretch[own], weights[own], messages[own]
            _sweep(*tables, registers, powers, *extent, *lanes, edges, at, self._stable(step), forward)

    def _stable(self, step: float) -> float:
        """x^k relaxes k times as fast as x, and a Runge-Kutta step is stable to 2.6 or more in any direction."""
        return min(float(step), 2.5 / (2 * self.order + 1))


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
