"""The site, by Sphinx. The pages are first copied with their links moved, so that they need no markup of Sphinx's."""

import os
import re
import shutil
import tempfile
from pathlib import Path

from sphinx.cmd.build import build_main

from manual.pages import CONTENTS, LINK, ROOT, Page, navigation, pages


def build(site: Path) -> int:
    """The exit status, which a warning makes 1."""
    shutil.rmtree(site, ignore_errors=True)
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "source")
        for page in pages():
            if page.path.parent != ROOT:
                _stage(page, source)
        options = ["--fail-on-warning", "--quiet", "--conf-dir", ROOT / "manual", "--doctree-dir", Path(folder, "tree")]
        return build_main([*map(str, [*options, source, site])])


def _place(path: Path) -> Path:
    """In the site, where docs/ is the top, and a source file or a folder has a page."""
    inner = path.relative_to(ROOT / "docs" if path.is_relative_to(ROOT / "docs") else ROOT)
    if path.name == "README.md":
        return inner.with_name("index.md")
    return Path("source", f"{inner}.md") if path.suffix == ".py" or path.is_dir() else inner


def _stage(page: Page, source: Path) -> None:
    here = _place(page.path)

    def moved(found: re.Match[str]) -> str:
        if not found["target"]:
            return found[0]
        path, anchor = page.link(found["target"])
        if path.suffix != ".md":
            _write(source / _place(path), _shown(path))
        return Path(os.path.relpath(_place(path), here.parent)).as_posix() + f"#{anchor}" * bool(anchor)

    text = LINK.sub(moved, page.text).replace("```output\n", "```{code-block} text\n:class: output\n\n")
    if page.path == CONTENTS:
        for title, paths in navigation().items():
            text += _toctree(f":caption: {title}", [_place(path).as_posix() for path in paths])
    elif page.path.name == "README.md" and len([*page.path.parent.glob("*.md")]) > 1:
        text += _toctree(":glob:", ["*"])
    _write(source / here, text.encode())


def _shown(path: Path) -> bytes:
    """A page for a source file or a folder. Any other file stays as it is."""
    if path.is_dir():
        body = "".join(f"- `{inner.name}`\n" for inner in sorted(path.iterdir()) if inner.name != "__pycache__")
    elif path.suffix == ".py":
        body = f"````python\n{path.read_text(encoding='utf-8')}````\n"
    else:
        return path.read_bytes()
    return f"---\norphan: true\nnosearch: true\n---\n# `{path.relative_to(ROOT).as_posix()}`\n\n{body}".encode()


def _toctree(option: str, names: list[str]) -> str:
    return "\n".join(["", "```{toctree}", ":hidden:", option, "", *names, "```", ""])


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
