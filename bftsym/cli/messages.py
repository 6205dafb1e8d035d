"""Notes and warnings on standard error. Units that share a message share its line."""

import re
import sys
from collections.abc import Iterable, Mapping, Sequence

from bftsym.readers.wording import listed, printable

MOST_ALIKE_NOTES = 5  # notes that differ only in their numbers get a line each, up to so many
MOST_NAMED_UNITS = 12  # units in one note


class Messages:
    def __init__(self, quiet: bool) -> None:
        self.quiet = quiet

    def notes(self, texts: Iterable[str]) -> None:
        for text in texts:
            self._say("note", text)

    def warnings(self, texts: Iterable[str]) -> None:
        for text in texts:
            self._say("warning", text)

    def by_unit(self, kind: str, messages: Mapping[str, Sequence[str]], named: bool = True) -> None:
        """Notes are cut short where there are many; warnings never are."""
        alike: dict[str, dict[str, list[str]]] = {}
        for unit, texts in messages.items():
            for text in texts:
                alike.setdefault(re.sub(r"\d[-+\d.,e]*", "#", text), {}).setdefault(text, []).append(unit)
        lines, most = (None, len(messages)) if kind == "warning" else (MOST_ALIKE_NOTES, MOST_NAMED_UNITS)
        for variants in alike.values():
            shown = list(variants.items())
            for text, units in shown[:lines]:
                self._say(kind, f"{_units(units, most)}: {text}" if named else text)
            if lines and (rest := [unit for _, units in shown[lines:] for unit in units]):
                self._say(kind, f"{_units(rest, most)}: likewise")

    def _say(self, kind: str, text: str) -> None:
        if kind == "warning" or not self.quiet:
            start = "\r\x1b[K" if sys.stderr.isatty() else ""  # over a progress bar, which redraws itself below
            print(f"{start}{kind}: {printable(text, len(text))}", file=sys.stderr, flush=True)


def _units(units: list[str], most: int) -> str:
    if len(units) > most:
        return f"{len(units):,} units ({listed(units[:3])}, ...)"
    return f"unit{'s' * (len(units) > 1)} {listed(units, most)}"
