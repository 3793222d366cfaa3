"""Sphinx's settings. The pages are plain Markdown, so their tables of contents and the API are added here."""

import importlib
import re
from pathlib import Path
from typing import get_origin

from sphinx.application import Sphinx

from tsclight import __version__

project = html_title = "tsclight"
copyright = "The tsclight authors"
release = __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_show_sourcelink = html_copy_source = False
html_static_path = ["_static"]
html_css_files = ["tables.css"]
myst_heading_anchors = 3
smartquotes = False  # which would turn the -- of a flag into a dash
highlight_language = "text"
autodoc_member_order = "bysource"
autodoc_inherit_docstrings = False
autodoc_preserve_defaults = True
autodoc_typehints = "none"
napoleon_use_ivar = True

API = Path(__file__).parent / "reference" / "api.md"
MODULES = re.findall(r"^\| `(tsclight[\w.]*)` \|", API.read_text("utf-8"), re.MULTILINE)


def is_documented_elsewhere(parent: type, child: type, public: list[object]) -> bool:
    """Whether a parent is another library's, or is public, or is shown with a public class between them."""
    between = (x for x in child.__mro__[1:] if x in public)
    return not parent.__module__.startswith("tsclight") or any(parent in x.__mro__ for x in between)


def write_api_pages(app: Sphinx) -> None:
    """A page for each public module. A class shows what it inherits from a parent that has no page."""
    API.with_suffix("").mkdir(exist_ok=True)
    offered = {name: importlib.import_module(name) for name in MODULES}
    public = [getattr(module, name) for module in offered.values() for name in module.__all__]
    shown: list[object] = []
    for title, module in offered.items():
        lines = [title, "=" * len(title), "", f".. automodule:: {title}", ""]
        for name in module.__all__:
            value = getattr(module, name)
            is_class = isinstance(value, type) and value.__module__.startswith("tsclight")
            kind = "class" if is_class else "function" if hasattr(value, "__code__") else "data"
            if get_origin(value):  # a type's alias, whose docstring is that of the type
                lines += [f".. data:: {name}", "", f"   Short for ``{value}``.", ""]
                continue
            lines.append(f".. auto{kind}:: {name}")
            if is_class:
                skipped = [x.__name__ for x in value.__mro__[1:] if is_documented_elsewhere(x, value, public)]
                lines += ["   :members:", "   :undoc-members:", "   :show-inheritance:"]
                lines.append(f"   :inherited-members: {', '.join(skipped)}")
            lines += ["   :no-index:"] * any(value is x for x in shown) + [""]
            shown.append(value)
        page, text = API.with_suffix("") / f"{title}.rst", "\n".join(lines)
        if not page.exists() or page.read_text("utf-8") != text:
            page.write_text(text, "utf-8")


def add_contents(app: Sphinx, page: str, source: list[str]) -> None:
    """An index page contains the pages in its folder, and the indexes of its subfolders, that it links to."""
    children = []
    if page == "reference/api":
        source[0] = re.sub(r"(?m)^\| `(tsclight[\w.]*)` \|", r"| [`\1`](api/\1.rst) |", source[0])
        children = [f"api/{name}" for name in MODULES]
    elif Path(page).name == "index":
        children = list(dict.fromkeys(re.findall(r"\]\(([\w-]+(?:/index)?)\.md\)", source[0])))
    if children:
        source[0] += "\n".join(["", "```{toctree}", ":hidden:", "", *children, "```", ""])


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", write_api_pages)
    app.connect("source-read", add_contents)
