"""The keys of a command's JSON that its reference does not name."""

import re
from functools import cache
from pathlib import Path

REFERENCE = Path(__file__).parents[2] / "docs/reference/json.md"
BY_NAME = {"units", "conditions", "failed", "excluded", "parameters", "cycles", "effects"}  # their keys are the user's


@cache
def documented(command):
    section = REFERENCE.read_text(encoding="utf-8").split(f"\n## bftsym {command}\n")[1].split("\n## ")[0]
    return set(re.findall(r"`(\w+)`", section))


def keys(value, by_name=False):
    if isinstance(value, list):
        for item in value[:20]:
            yield from keys(item)
    elif isinstance(value, dict):
        for key, inner in value.items():
            if not (by_name or key.isdigit()):
                yield key
            yield from keys(inner, not by_name and key in BY_NAME)


def undocumented(command, document):
    return set(keys(document)) - documented(command)
