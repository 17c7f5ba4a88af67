"""The book's Sphinx extension: computed figures and tables, links to the API, downloads, buttons and Plotly."""

import re
from collections.abc import Collection
from importlib.resources import files
from pathlib import Path
from typing import Any

from docutils import nodes
from docutils.parsers.rst import directives
from sphinx.util.docutils import SphinxDirective
from sphinx.util.nodes import make_refnode

from book import downloads, launch, pages, sources
from lvbook.desk.reader.names import NAMES
from lvbook.support.files import write_atomic

# How the prose names an instance of each class.
INSTANCES = {"surface": "Surface", "quotes": "Quotes", "curves": "Curves"}
SHELLS = ("sh", "powershell")


class Panels(SphinxDirective):
    """A numbered figure whose argument is its caption and whose content is HTML."""

    required_arguments, final_argument_whitespace, has_content = 1, True, True
    option_spec = {"name": directives.unchanged}

    def run(self) -> list[nodes.Node]:
        caption, messages = self.state.inline_text(self.arguments[0], self.lineno)
        body = nodes.raw("", "\n".join(self.content), format="html")
        figure = nodes.figure("", body, nodes.caption(self.arguments[0], "", *caption))
        self.add_name(figure)
        return [figure, *messages]


class ColumnNames(SphinxDirective):
    """The titles that `read_quotes` knows, in a line for each role."""

    def run(self) -> list[nodes.Node]:
        lines = nodes.bullet_list()
        for role, titles in NAMES.items():
            line = nodes.paragraph("", "", nodes.strong(text=f"{role}: "), nodes.Text(", ".join(titles.split())))
            lines += nodes.list_item("", line)
        return [lines]


def read_chapter(app: Any, name: str, source: list[str]) -> None:
    """Turn an executed notebook into its page as Sphinx reads it."""
    if str(app.env.doc2path(name)).endswith(".ipynb"):
        source[0] = pages.page(source[0], Path(app.outdir) / "_images")


def documented_name(code: str, documented: Collection[str]) -> str | None:
    """The entry of the API that some code means: by its full name, or by a dotted ending that only one entry has."""
    first, dot, rest = re.sub(r"^lvbook\.|\(.*\)$", "", " ".join(code.split())).partition(".")
    name = f"{INSTANCES.get(first, first) if dot else first}{dot}{rest}"
    if f"lvbook.{name}" in documented:
        return f"lvbook.{name}"
    endings = [entry for entry in documented if dot and entry.endswith(f".{name}")]
    return endings[0] if len(endings) == 1 else None


def link_names(app: Any, tree: Any, page: str) -> None:
    """Link code in the prose, such as `calibrate` or `surface.save(path)`, to its entry in the API."""
    documented = app.env.get_domain("py").objects
    for literal in list(tree.findall(nodes.literal)):
        name = documented_name(literal.astext(), documented)
        if name and not isinstance(literal.parent, nodes.reference | nodes.title):
            entry = documented[name]
            literal.replace_self(make_refnode(app.builder, page, entry.docname, entry.node_id, literal.deepcopy()))


def split_commands(app: Any, tree: Any) -> None:
    """Give each command of a shell block a block of its own, so that its button copies that command alone."""
    for block in list(tree.findall(nodes.literal_block)):
        lines = [line for line in block.astext().splitlines() if line.strip()]
        if block.get("language") in SHELLS and len(lines) > 1:
            commands = [nodes.literal_block(line, line, language=block["language"]) for line in lines]
            block.replace_self(nodes.container("", *commands, classes=["lv-commands"]))


def hold_punctuation(app: Any, tree: Any) -> None:
    """Keep a formula on one line with the brackets and stops beside it, which a browser would break from it."""
    for formula in list(tree.findall(nodes.math)):
        parent, place = formula.parent, formula.parent.index(formula)
        parent[place] = whole = nodes.inline(classes=["lv-whole"])
        whole += formula
        for beside, pattern, end in ((place - 1, r"\(\Z", 0), (place + 1, r"\A[.,:;?)]+", 2)):
            text = parent[beside] if 0 <= beside < len(parent) else None
            if isinstance(text, nodes.Text) and (marks := re.search(pattern, text)):
                parent[beside] = nodes.Text(re.sub(pattern, "", text))
                whole.insert(end, nodes.Text(marks[0]))


def copy_plotly(app: Any, error: Exception | None) -> None:
    """Put one copy of Plotly beside `lvbook.js`, which loads it on the pages that need it."""
    script = files("plotly") / "package_data" / "plotly.min.js"
    write_atomic(Path(app.outdir) / "_static" / script.name, script.read_bytes())


def setup(app: Any) -> None:
    """Sphinx's entry point."""
    app.add_directive("panels", Panels)
    app.add_directive("column-names", ColumnNames)
    app.connect("source-read", read_chapter)
    app.connect("doctree-read", split_commands)
    app.connect("doctree-read", hold_punctuation)
    app.connect("viewcode-follow-imported", sources.defining_module)
    app.connect("viewcode-find-source", sources.source_and_tags)
    app.connect("doctree-resolved", link_names)
    app.connect("html-page-context", launch.add_buttons, priority=600)  # after the theme has made its own
    app.connect("build-finished", downloads.write_all)
    app.connect("build-finished", copy_plotly)
