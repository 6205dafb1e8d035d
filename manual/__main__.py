"""`python -m manual reference|pictures|site`: each step also rewrites the reference and the notebook."""

import argparse
import tempfile
from pathlib import Path

from manual.notebook import NOTEBOOK, notebook
from manual.pages import ROOT, pages
from manual.reference import reference


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m manual", description=__doc__)
    parser.add_argument("step", choices=["reference", "pictures", "site"])
    parser.add_argument("only", nargs="*", help="the names of the pages whose pictures and outputs are made anew")
    arguments = parser.parse_args()
    for path, text in reference().items():
        path.write_text(text, encoding="utf-8", newline="\n")
    if arguments.step == "pictures":
        from manual.running import refresh

        for page in pages():
            if page.pictures_or_outputs and page.path.stem in (arguments.only or [page.path.stem]):
                print(page.name, flush=True)
                with tempfile.TemporaryDirectory() as folder:
                    refresh(page, Path(folder))
    NOTEBOOK.write_text(notebook(), encoding="utf-8", newline="\n")
    if arguments.step == "site":
        from manual.site import build

        return build(ROOT / "site")
    return 0


if __name__ == "__main__":
    raise SystemExit(main())
