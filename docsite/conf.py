"""Sphinx's settings. It reads the pages where they stand, so their links hold on the site too."""

import shutil
import sys
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).parent))

import generated

from vitalicia.version import VERSION

project, release = "vitalicia", VERSION
extensions = ["myst_parser", "sphinx.ext.autodoc"]
root_doc = "README"
source_suffix = {".md": "markdown"}
include_patterns = ["docs/**.md", "docsite/*.md", *generated.OTHER_PAGES]
exclude_patterns = [".*", "site"]
myst_heading_anchors = 6
smartquotes = False  # which would turn --flag into a dash
highlight_language = "none"
default_role = "code"  # for the docstrings' backticks

autodoc_default_options = {"members": True, "undoc-members": True, "member-order": "bysource"}
autodoc_type_aliases = {"Floats": "ndarray", "Numbers": "ArrayLike"}
maximum_signature_line_length = 80
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"vitalicia {VERSION}"
html_static_path, html_css_files = ["style.css"], ["style.css"]
html_copy_source = html_show_copyright = html_use_index = False
html_show_search_summary = False  # a page that is opened from disk may not read the others


def complete_page(app: Any, name: str, source: list[str]) -> None:
    additions = {
        root_doc: lambda: generated.navigation(source[0]),
        "docsite/commands": generated.commands,
        "docsite/python-api": generated.python_api,
        "docsite/folders": generated.folders,
    }
    text = generated.with_folders_listed(generated.ROOT / f"{name}.md", source[0])
    source[0] = "\n\n".join([text, *additions.get(name, tuple)()])


def write_home_page(app: Any, error: Exception | None) -> None:
    if error is None:
        shutil.copy(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app: Any) -> None:
    from pygments.lexers.special import TextLexer

    app.add_lexer("csv", TextLexer)
    app.connect("source-read", complete_page)
    app.connect("build-finished", write_home_page)
