"""The Markdown pages, with their code blocks, links and headings."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
CONTENTS = ROOT / "docs/README.md"  # the site's first page, whose sections are its navigation
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```\n", re.DOTALL | re.MULTILINE)
PICTURE = re.compile(r"^!\[(.*)\]\((.*)\)\n", re.MULTILINE)
# Code matches first and has no target, so that nothing in it is taken for a link.
LINK = re.compile(r"```.*?```|`[^`]*`|(?:(?<=\]\()|(?<=\]: ))(?!https?:)(?P<target>[\w./#-]+)(?=[)\n])", re.DOTALL)


class Block(NamedTuple):
    language: str
    code: str


class Link(NamedTuple):
    path: Path  # for a folder with a README, that
    anchor: str


@dataclass(frozen=True)
class Page:
    path: Path

    @property
    def name(self) -> str:
        return self.path.relative_to(ROOT).as_posix()

    @property
    def text(self) -> str:
        return self.path.read_text(encoding="utf-8")

    @property
    def blocks(self) -> list[Block]:
        return [Block(*found) for found in BLOCK.findall(self.text)]

    @property
    def pictures(self) -> list[Path]:
        """Those that its own code draws. They bear its name, as `rate.png` or `rate-gap.png` do."""
        shown = [self.link(target).path for _, target in PICTURE.findall(self.text)]
        return [path for path in shown if path.stem.partition("-")[0] == self.path.stem]

    @property
    def pictures_or_outputs(self) -> bool:
        return bool(self.pictures) or any(block.language == "output" for block in self.blocks)

    @property
    def anchors(self) -> list[str]:
        """Of its headings, as GitHub spells them."""
        headings = re.findall(r"^#+ (.*)", BLOCK.sub("", self.text), re.MULTILINE)
        return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]

    def link(self, target: str) -> Link:
        name, _, anchor = target.partition("#")
        path = (self.path.parent / name).resolve() if name else self.path
        return Link(path / "README.md" if (path / "README.md").is_file() else path, anchor)

    def links(self, part: str | None = None) -> list[Link]:
        """To files of the repository, from the whole page or a part of its text."""
        return [self.link(target) for target in LINK.findall(self.text if part is None else part) if target]


def pages() -> list[Page]:
    folders = "docs", "derivations", "examples"
    return [Page(ROOT / "README.md"), *(Page(path) for name in folders for path in sorted((ROOT / name).rglob("*.md")))]


def navigation() -> dict[str, list[Path]]:
    """For each section of the contents, the pages that are first linked from its lists and tables."""
    contents, found, seen = Page(CONTENTS), {}, {CONTENTS}
    for title, text in re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", contents.text, re.MULTILINE):
        rows = "".join(re.findall(r"^(?:\||- |\d\. ).*\n", text, re.MULTILINE))
        paths = dict.fromkeys(link.path for link in contents.links(rows))
        found[title] = [path for path in paths if path.suffix == ".md" and path not in seen]
        seen.update(found[title])
    return {title: paths for title, paths in found.items() if paths}
