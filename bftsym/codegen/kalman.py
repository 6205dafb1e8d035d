"""The Kalman smoother of one size of state, as an unrolled numba kernel."""

import textwrap
from string import Template

from bftsym.codegen.assembly import imports_for, template
from bftsym.symbolic.kalman import Steps, smoother

KALMAN_BANNER = "# Written by `bftsym generate` from bftsym.symbolic.kalman. Do not edit."


def kalman_source(size: int) -> str:
    derived, indices = smoother(size), range(size)
    pairs = [(i, j) for i in indices for j in indices]
    upper, lower = [f"{i}{j}" for i, j in pairs if i <= j], [f"{i}{j}" for i, j in pairs if i >= j]
    message = [f"h{ij}" for ij in upper] + [f"b{i}" for i in indices]
    state = [f"y{i}" for i in indices] + [f"l{ij}" for ij in lower]
    step = [f"a{i}{j} = a[own, step, {i}, {j}]" for i, j in pairs]
    step += [f"q{ij} = square * q[own, step, {ij[0]}, {ij[1]}]" for ij in upper]
    variances = (" + ".join(f"l{i}{j} * l{i}{j}" for j in range(i + 1)) for i in indices)
    ends = [f"ends[curve, end, {i}, 0], ends[curve, end, {i}, 1] = y{i}, {own}" for i, own in enumerate(variances)]
    blocks = {
        "zeros": (2, [" = ".join([*names, "0.0"]) for names in (message, state)]),
        "save": (3, [f"store[i, {place}] = {name}" for place, name in enumerate(message)]),
        "load_message": (3, [f"{name} = store[i, {place}]" for place, name in enumerate(message)]),
        "load_step": (3, step),
        "load_step_inside": (4, step),
        "gain": (3, _lines(derived.gain)),
        "gain_inside": (4, _lines(derived.gain)),
        "back": (3, _lines(derived.back)),
        "forward": (4, _lines(derived.forward)),
        "spread": (5, _lines(derived.spread)),
        "flat_mean": (4, _lines(derived.flat_mean)),
        "flat_spread": (5, _lines(derived.flat_spread)),
        "save_r": (5, [f"r[curve, i, {size * i + j}] = r{i}{j}" for i, j in pairs]),
        "save_ends": (5, ends),
    }
    texts = {name: textwrap.indent("\n".join(lines), "    " * depth) for name, (depth, lines) in blocks.items()}
    body = Template(template("kalman")).substitute(texts, size=size)
    about = f"The Kalman smoother of Laplace's method, for a state of size {size}."
    return f'{KALMAN_BANNER}\n"""{about}"""\n\n# fmt: off\n{imports_for(body)}\n\n{body}'


def _lines(steps: Steps) -> list[str]:
    return [f"{name} = {value}" for name, value in steps]
