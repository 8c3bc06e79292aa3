"""A Sphinx extension that gives the chapters' conventions their final form."""

from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx_proof.nodes import unenumerable_node


def fold_solutions(app: Sphinx, doctree: nodes.document) -> None:
    """Move a ``hide-cell`` cell into the drop-down before it, so that one click shows both."""
    for cell in list(doctree.findall(nodes.container)):
        if cell.get("hide_mode") != "all":
            continue
        before = cell.previous_sibling()
        if isinstance(before, nodes.admonition) and "dropdown" in before["classes"]:
            del cell["hide_mode"]
            cell["classes"].remove("tag_hide-cell")
            cell.parent.remove(cell)
            before.append(cell)
        else:
            cell["prompt_show"], cell["prompt_hide"] = "Show solution", "Hide solution"


def name_theorems(app: Sphinx, doctree: nodes.document) -> None:
    """Print "Theorem 1" where sphinx-proof would print "Theorem (Theorem 1)"."""
    for theorem in doctree.findall(unenumerable_node):
        title, kind = theorem[0], theorem["realtype"].title()
        if title.astext().startswith(kind):
            title[0] = nodes.Text(title[0].astext().removeprefix(kind))
        elif title.children:
            title.insert(0, nodes.Text("("))
            title.append(nodes.Text(")"))


def separate_labels(app: Sphinx, docname: str, source: list[str]) -> None:
    """Start each page's automatic labels apart: sphinx-proof's clash between pages otherwise."""
    app.env.temp_data["serialno"] = 1000 * sorted(app.env.found_docs).index(docname)


def allow_tags(app: Sphinx, doctree: nodes.document) -> None:
    """Keep Sphinx from wrapping a tagged display in ``split``, where MathJax refuses a tag."""
    for display in doctree.findall(nodes.math_block):
        if r"\tag" in display.astext() and not display["nowrap"]:
            display["nowrap"] = True
            display[:] = [nodes.Text(rf"\[{display.astext()}\]")]


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("doctree-read", fold_solutions)
    app.connect("doctree-read", name_theorems)
    app.connect("doctree-read", allow_tags)
    app.connect("source-read", separate_labels)
    return {"parallel_read_safe": True}
