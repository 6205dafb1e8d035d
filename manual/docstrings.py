"""A docstring as Markdown. A section such as `Args:` has indented entries `name, name: meaning`."""

import inspect
import re
from collections.abc import Iterable

Entries = dict[tuple[str, ...], str]
SECTION = re.compile(r"(Args|Attributes|Keys):\n")
FIRST_COLUMNS = {"Args": "Argument", "Attributes": "Attribute", "Keys": "Key"}


def entries(documented: object) -> Entries:
    """Those of all its sections."""
    return {names: text for part in _parts(documented) if SECTION.match(part) for names, text in _entries(part).items()}


def markdown(documented: object) -> list[str]:
    """Its paragraphs, with a table for each section."""
    return [_markdown(part) for part in _parts(documented)]


def table(first_column: str, rows: Entries) -> str:
    cells = [(code(names), prose(text)) for names, text in rows.items()]
    lines = (" | ".join(cell.replace("|", r"\|") for cell in row) for row in [(first_column, "Meaning"), *cells])
    head, *body = (f"| {line} |" for line in lines)
    return "\n".join([head, "|---|---|", *body])


def code(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def prose(text: str) -> str:
    """On one line, with the signs that Markdown would take for its own escaped, but for those in code."""
    return re.sub(r"(`[^`]*`)|[*<$\[]", lambda found: found[1] or "\\" + found[0], " ".join(text.split()))


def _parts(documented: object) -> list[str]:
    return inspect.cleandoc(documented.__doc__ or "").split("\n\n")


def _entries(section: str) -> Entries:
    found = re.findall(r"^    (\w[\w, ]*): (.*(?:\n        .*)*)", section, re.MULTILINE)
    return {tuple(names.split(", ")): text for names, text in found}


def _markdown(part: str) -> str:
    if section := SECTION.match(part):
        return table(FIRST_COLUMNS[section[1]], _entries(part))
    return f"```pycon\n{part}\n```" if part.startswith(">>>") else prose(part)
