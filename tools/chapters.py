"""Find and read the book's chapters."""

from pathlib import Path

import jupytext
import yaml
from myst_nb.core.read import is_myst_markdown_notebook
from nbformat import NotebookNode

ROOT = Path(__file__).resolve().parent.parent
CHAPTERS = ROOT / "chapters"


def names() -> list[str]:
    """Every page, in the order of the table of contents."""
    toc = yaml.safe_load((ROOT / "_toc.yml").read_text("utf-8"))
    files = [toc["root"], *(entry["file"] for part in toc["parts"] for entry in part["chapters"])]
    return [Path(file).name for file in files]


def on_disk() -> list[str]:
    """Every page in the folder, including any that the table of contents does not list yet."""
    return sorted(file.stem for file in CHAPTERS.glob("*.md"))


def path(name: str) -> Path:
    return CHAPTERS / f"{name}.md"


def text(name: str) -> str:
    return path(name).read_text("utf-8")


def is_notebook(name: str) -> bool:
    """Whether a page is executed. Some reference pages are plain text."""
    return is_myst_markdown_notebook(text(name))


def read(name: str) -> NotebookNode:
    return jupytext.reads(text(name), fmt="md:myst")
