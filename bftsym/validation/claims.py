"""A claim is a value from theory beside a measurement that could have contradicted it."""

from collections.abc import Sequence
from dataclasses import dataclass

MAX_STANDARD_ERRORS = 4


@dataclass(frozen=True)
class Claim:
    """`allowance` is what the comparison may miss besides noise: the theory's next order, and the mesh's bias.

    A claim that is `wrong` on purpose, such as an injected fault, passes only if the measurement rules it out.
    """

    name: str
    theory: float
    measured: float
    error: float
    allowance: float = 0.0
    wrong: bool = False

    def excess(self, standard_errors: float = MAX_STANDARD_ERRORS) -> float:
        """How far the measurement lies outside the tolerance; negative inside."""
        return abs(self.measured - self.theory) - standard_errors * self.error - self.allowance

    @property
    def passed(self) -> bool:
        return bool(self.excess() > 0 if self.wrong else self.excess() <= 0)  # NaN fails either way

    @property
    def verdict(self) -> str:
        if self.wrong:
            return "ruled out" if self.passed else "FAIL: not ruled out"
        return "agrees" if self.passed else "FAIL"


def table(claims: Sequence[Claim]) -> str:
    """Aligned text that is also a Markdown table."""
    rows = [("claim", "theory", "simulation ± error", "allowance", "verdict")]
    for claim in claims:
        measured = f"{claim.measured:.6g}" + (f" ± {claim.error:.2g}" if claim.error else " (no noise)")
        rows.append((claim.name, f"{claim.theory:.6g}", measured, f"{claim.allowance:.2g}", claim.verdict))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [[cell.ljust(width) for cell, width in zip(row, widths, strict=True)] for row in rows]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
