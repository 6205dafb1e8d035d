"""The message's step and its marginal, as tables for the kernel that every order shares. This takes no SymPy."""

import textwrap

from bftsym.codegen.page import LINE_WIDTH
from bftsym.symbolic.messages import CONSTANT_TERM, Row, message_maps, name, unknowns

MESSAGES_BANNER = "# Written by `bftsym generate` from bftsym.symbolic.messages. Do not edit."
MESSAGES_DOCSTRING = """\
The loop expansion for data at separate times, for a state of size {size}, through order {order}.

The message is exp(-V / hbar), where V is the sum of hbar^l v<l>_<k> z^k, and z is the state in units in which Laplace's
approximation is a standard normal. A lower order takes only the rows that its results need.

    UNKNOWNS  the terms of V, lower orders first
    STEP      from V and the correlations r<ab> with the next site, to the next V, named w, and the evidence's e<l>
    MARGINAL  from the sum of both messages and the site's own terms, to k<n>_<l>: loop l of cumulant n of the first z
"""


def messages_source(size: int, order: int) -> str:
    maps = message_maps(size, order)
    names = "\n".join(textwrap.wrap(" ".join(name("v", index) for index in unknowns(size, order)), LINE_WIDTH))
    tables = {"UNKNOWNS": names, "STEP": _table(maps.step, "we"), "MARGINAL": _table(maps.marginal, "k")}
    body = "".join(f'\n{key} = """\n{text}\n"""\n' for key, text in tables.items())
    about = MESSAGES_DOCSTRING.format(size=size, order=order)
    return f'{MESSAGES_BANNER}\n"""{about}"""\n\nSIZE, ORDER = {size}, {order}\n{body}'


def _table(rows: list[Row], results: str) -> str:
    """Partial results are numbered, which halves the text."""
    short = {target: f"t{number}" for number, (target, _) in enumerate(rows) if target[0] not in results}
    words = []
    for target, terms in rows:
        words.append(f"{short.get(target, target)} =")
        for number, *factors in terms:
            words.append("*".join([str(number), *(short.get(own, own) for own in factors if own != CONSTANT_TERM)]))
        words[-1] += ";"
    return "\n".join(textwrap.wrap(" ".join(words), LINE_WIDTH, break_long_words=False, break_on_hyphens=False))
