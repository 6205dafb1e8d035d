"""The result of a check, and the running of one group of its rows."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import mpmath

from bftsym.checking.comparison import EXTRA_SHOWN_DIGITS, Check, Comparison, Unchecked, measured
from bftsym.symbolic.formulas.typesetting import long_numbers

Rows = Iterator[Comparison | Check | Unchecked]
EXACT_WIDTH, DECIMAL_WIDTH = 22, 25


class Checks(Sequence[Check]):
    """The rows of a check, and in `unchecked` a line on each result that has none. It prints as a table."""

    def __init__(self, found: Iterable[Check | Unchecked]) -> None:
        found = list(found)
        self._rows = [row for row in found if isinstance(row, Check)]
        self.unchecked = list(dict.fromkeys(str(row) for row in found if isinstance(row, Unchecked)))

    @property
    def passed(self) -> bool:
        """Whether there are rows, and all of them pass."""
        return bool(self._rows) and all(row.passed for row in self._rows)

    def __bool__(self) -> bool:
        return self.passed  # so that `assert d.check()` can fail

    def __getitem__(self, index: Any) -> Any:
        return self._rows[index]

    def __len__(self) -> int:
        return len(self._rows)

    def __repr__(self) -> str:
        return f"{self.table()}\n{self.verdict()}"

    def table(self) -> str:
        """A line for each row, under a heading."""
        width = max((len(row.name) for row in self if row.exact != "nan"), default=0)
        line = f"{{:<{width}}}  {{:<{EXACT_WIDTH}}} {{:<{DECIMAL_WIDTH}}} {{:>6}} {{:>8}}  {{}}".format
        lines = [line("", "exact", "numerically", "digits", "required", "").rstrip()]
        for row in self:
            cells = _brief(row.exact, EXACT_WIDTH), _brief(row.quadrature, DECIMAL_WIDTH), row.digits, row.required
            lines.append(line(row.name, *cells, "ok" if row.passed else "FAILED"))
        return "\n".join(lines)

    def verdict(self) -> str:
        """What was not checked, and then what failed."""
        failed = [row.name for row in self if not row.passed] if len(self) else ["nothing was checked"]
        last = f"failed: {'; '.join(failed)}" if failed else f"all {len(self)} checks passed"
        return "\n".join([*(f"not checked: {line}" for line in self.unchecked), last])


def run_group(name: str, group: Callable[[int], Rows], digits: int) -> Iterator[Check | Unchecked]:
    """A broken engine may raise anything. That is one failed row, and the other groups still run."""
    with long_numbers(), mpmath.workdps(digits + EXTRA_SHOWN_DIGITS + 5):
        try:
            for row in group(digits):
                yield measured(row, digits) if isinstance(row, Comparison) else row
        except Exception as error:
            yield Check(
                f"{name.replace('_', ' ')} stopped with {type(error).__name__}: {error}", "nan", "nan", 0, digits
            )


def _brief(text: str, width: int) -> str:
    if len(text) <= width:
        return text
    if not set(text) <= set("0123456789+-.e") or "." not in text:
        return "(a long formula)"
    mantissa, mark, exponent = text.partition("e")
    return f"{mantissa[: width - 3 - len(mark + exponent)]}...{mark}{exponent}"
