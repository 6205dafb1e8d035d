"""`bftsym estimate`: where the results go. Every destination is checked before the work starts."""

import os
import re
import sys
from argparse import Namespace
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from bftsym.api.reports import Report, Style
from bftsym.display import results
from bftsym.display.summary import table
from bftsym.files import whole_file
from bftsym.readers.clock import Clock
from bftsym.readers.recording import ONLY, Train

EACH_UNIT = "{unit}"
_RESULT_FORMATS = {".csv": "csv", ".json": "json"}
_NOT_WRITTEN = (".xlsx", ".xls", ".tsv", ".npy", ".npz", ".mat", ".nwb", ".fits", ".parquet", ".png", ".pdf", ".svg")


class Output:
    def __init__(self, arguments: Namespace) -> None:
        self.path = Path(arguments.output) if arguments.output not in (None, "-") else None
        suffix = self.path.suffix.lower() if self.path else ""
        self.format: str = arguments.format or _RESULT_FORMATS.get(suffix, "text")
        self.plot: str | None = arguments.plot
        self.level: float = arguments.level
        self.per: str | None = arguments.per
        self.compared, self.grouped = arguments.compare is not None, arguments.by is not None
        self.series = arguments.likelihood is not None or bool(arguments.values)
        self.with_values = arguments.at is not None or arguments.points is not None
        self.with_sigma = arguments.adaptive not in (None, "no")
        self.extended = bool(arguments.ahead or arguments.covariates or arguments.cycles not in (None, "no"))
        self.density: bool = arguments.density
        self.pictures: dict[Path, list[str]] = {}  # the units in each
        if not 0 < self.level < 1:
            raise ValueError(f"--level must lie between 0 and 1, as 0.95 does, not {self.level:g}")
        if self.path:
            _refuse_inputs([self.path], [Path(arguments.file)])
        if suffix in _NOT_WRITTEN and not arguments.format:
            raise ValueError(f"-o writes text, .csv or .json, not {suffix}; for a picture, use --plot")
        if self.plot is not None:
            from bftsym.display.figures import check_format

            check_format(Path(self.plot))

    def protect(self, inputs: list[Path], units: list[str]) -> None:
        """Refuse a destination that is an input, another destination, or a place where nothing can be written."""
        if self.plot is not None and EACH_UNIT in self.plot:
            self.pictures = {Path(self.plot.replace(EACH_UNIT, name)): [unit] for unit, name in _file_names(units)}
        elif self.plot is not None:
            self.pictures = {Path(self.plot): units}
        targets = [*self.pictures, *([self.path] if self.path else [])]
        _refuse_inputs(targets, inputs)
        if len({target.resolve() for target in targets}) < len(targets):
            raise ValueError("-o and --plot name the same file; give each its own")
        for target in targets:
            _check_writable(target)

    def style(self, several: bool, compare: object, first: Train) -> Style:
        self.extended |= first.clock.origin is not None and bool(first.bins or first.measured) and not self.density
        return Style(
            self.format,
            self.level,
            several,
            self.with_values,
            self.plot is not None,
            self.per,
            compare,
            self.extended,
            self.with_sigma,
        )

    def write(
        self,
        reports: Mapping[str, Report],
        clock: Clock,
        several: bool,
        failed: Mapping[str, str],
        excluded: Mapping[str, str],
    ) -> Iterable[str]:
        """Write the files, and return what is for standard output."""
        bodies = {unit: report.body for unit, report in reports.items()}
        first = next(iter(reports))
        overview = table([row for r in reports.values() for row in r.rows]) if several else reports[first].summary
        pieces: Iterable[str]
        if self.format == "csv":
            labels = ["unit"] * several + ["condition"] * self.grouped
            pieces = [
                results.csv_header(clock, labels, self.compared, self.series, self.extended, self.with_sigma),
                *bodies.values(),
            ]
        elif self.format == "json":
            whole = results.json_document("units", bodies, failed=failed, excluded=excluded)
            pieces = [*(whole if several else [bodies[first]]), "\n"]
        else:
            pieces = [overview, *bodies.values()]
        if self.path:
            with whole_file(self.path) as scratch, scratch.open("w", encoding="utf-8", newline="\n") as file:
                file.writelines(pieces)
        self._draw(reports)
        return [overview] if self.path else pieces

    def _draw(self, reports: Mapping[str, Report]) -> None:
        for path, units in self.pictures.items():
            from bftsym.display import figures

            kept = {None if unit == ONLY else f"unit {unit}": reports[unit].fits for unit in units if unit in reports}
            rows = {title: figures.Row(fits, next(iter(fits.values()))._clock) for title, fits in kept.items()}
            if rows:
                with whole_file(path) as scratch:
                    figures.save(scratch, rows, self.level, path.suffix[1:].lower(), self.per)


def _file_names(units: list[str]) -> Iterator[tuple[str, str]]:
    """Each unit with a name that is safe in a path, and distinct even where letter case is ignored."""
    names = [re.sub(r"[^\w-]", "_", unit)[:50] for unit in units]
    uses = Counter(name.casefold() for name in names)
    for number, (unit, name) in enumerate(zip(units, names, strict=True), 1):
        yield unit, name if uses[name.casefold()] == 1 else f"{name}.{number}"


def _refuse_inputs(targets: list[Path], inputs: list[Path]) -> None:
    sources = [os.fstat(sys.stdin.fileno()) if str(p) == "-" else p.stat() for p in inputs if _is_there(p)]
    for target in targets:
        if target.is_file() and any(os.path.samestat(target.stat(), source) for source in sources):
            raise ValueError(f"{target} is an input, and is never overwritten; name another file")


def _is_there(path: Path) -> bool:
    try:
        return sys.stdin.fileno() >= 0 if str(path) == "-" else path.exists()
    except (OSError, ValueError):
        return False


def _check_writable(target: Path) -> None:
    folder = target.resolve().parent
    if target.is_dir():
        raise ValueError(f"{target} is a folder; name a file to write")
    if target.exists() and not target.is_file():
        return
    if not folder.is_dir():
        raise ValueError(f"cannot write {target}: the folder {folder} does not exist")
    if not os.access(folder, os.W_OK) or (target.exists() and not os.access(target, os.W_OK)):
        raise ValueError(f"cannot write {target}: permission denied; name another file")


def show(pieces: Iterable[str]) -> None:
    """A label that the terminal's encoding lacks is spelled out, and stops nothing."""
    encoding = sys.stdout.encoding or "utf-8"
    for piece in pieces:
        sys.stdout.write(piece if piece.isascii() else piece.encode(encoding, "backslashreplace").decode(encoding))
