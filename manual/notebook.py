"""The notebook, from the page of the same name: its prose, its code, and the outputs and pictures that it shows."""

import base64
import json
from typing import Any

from manual.pages import BLOCK, PICTURE, ROOT, Page

NOTEBOOK = ROOT / "docs/tutorials/derivation.ipynb"
KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}


def notebook() -> str:
    page = Page(NOTEBOOK.with_suffix(".md"))
    cells: list[dict[str, Any]] = []
    outputs: list[dict[str, Any]] = []  # of the last cell of code
    parts = ["", "", *BLOCK.split(page.text)]
    for language, code, text in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        if language == "output":
            outputs.append({"name": "stdout", "output_type": "stream", "text": code.splitlines(keepends=True)})
        elif language:
            count, outputs = 1 + sum("outputs" in cell for cell in cells), []
            cells.append(_cell("code", code, len(cells)) | {"execution_count": count, "outputs": outputs})
        for about, target in PICTURE.findall(text):
            picture = base64.b64encode(page.link(target).path.read_bytes()).decode()
            data = {"image/png": picture, "text/plain": [about]}
            outputs.append({"data": data, "metadata": {}, "output_type": "display_data"})
        if rest := PICTURE.sub("", text).strip():
            cells.append(_cell("markdown", rest, len(cells)))
    document = {"cells": cells, "metadata": {"kernelspec": KERNEL}, "nbformat": 4, "nbformat_minor": 5}
    return json.dumps(document, indent=1, ensure_ascii=False) + "\n"


def _cell(kind: str, source: str, place: int) -> dict[str, Any]:
    lines = source.strip().splitlines(keepends=True)
    return {"cell_type": kind, "id": f"cell-{place}", "metadata": {}, "source": lines}
