"""MkDocs hooks that add the README, the reference and the linked source files to the site.

Links in the Markdown files are written for a code host, where they may point anywhere in the
repository. The site has no such host to point at. So each linked file gets a page under
`repository/`, and the link is turned to that page. A link to a missing file fails a strict build.
"""

import ast
import json
import posixpath
import re
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import event_priority, get_plugin_logger
from mkdocs.structure.files import File, Files

_ROOT = Path(__file__).resolve().parents[1]
_DOCS = _ROOT / "docs"
_SOURCE = _ROOT / "src"
_TOP_LEVEL_PAGES = {_ROOT / "README.md": "index.md", _ROOT / "CONTRIBUTING.md": "contributing.md"}
_LANGUAGES = {".py": "python", ".yaml": "yaml", ".cff": "yaml", ".toml": "toml"}

# Code is matched first, so that text inside code is never taken for a link.
_CODE_OR_LINK = re.compile(
    r"""
    (?P<code> (?P<ticks>`+) .+? (?P=ticks) )
    | (?P<opening> \]\( | <img\ src=" ) (?P<target> [^\s)"]+ )
    """,
    re.VERBOSE | re.DOTALL,
)

_log = get_plugin_logger("docs_site")


def on_config(config: MkDocsConfig) -> None:
    """Add a reference page for each public package to the navigation."""
    pages = [{package: f"reference/{package}.md"} for package in _public_names()]
    config.nav = [*(config.nav or []), {"Reference": pages}]


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Add the pages that are not in docs/, and turn every link to its place in the site."""
    waiting = [*_TOP_LEVEL_PAGES, *_DOCS.rglob("*.md")]
    added: set[Path] = set()
    while waiting:
        path = waiting.pop()
        if path in added:
            continue
        added.add(path)
        markdown, linked_paths = _with_site_links(_markdown_of(path), path)
        waiting += [linked for linked in linked_paths if not linked.is_relative_to(_DOCS)]
        if original := files.get_file_from_path(_site_path(path)):
            files.remove(original)
        files.append(File.generated(config, _site_path(path), content=markdown))

    for package, names in _public_names().items():
        markdown = _reference_page(package, names)
        files.append(File.generated(config, f"reference/{package}.md", content=markdown))


@event_priority(-100)  # after the search plugin has written its index
def on_post_build(config: MkDocsConfig) -> None:
    """Write the search index as a script, since a page opened from disk may not fetch JSON."""
    folder = Path(config.site_dir) / "search"
    sections = json.loads((folder / "search_index.json").read_text("utf-8"))["docs"]
    # Hits in source files would bury the hits in the manual.
    sections = [entry for entry in sections if not entry["location"].startswith("repository/")]
    (folder / "sections.js").write_text(f"const SECTIONS = {json.dumps(sections)};", "utf-8")


def _public_names() -> dict[str, list[str]]:
    """Map each package that has an `__all__` to the names in it, without importing anything."""
    names = {}
    for path in _SOURCE.rglob("__init__.py"):
        package = ".".join(path.parent.relative_to(_SOURCE).parts)
        for statement in ast.parse(path.read_bytes()).body:
            if isinstance(statement, ast.Assign) and ast.unparse(statement.targets[0]) == "__all__":
                names[package] = ast.literal_eval(statement.value)
    return dict(sorted(names.items()))


def _reference_page(package: str, names: list[str]) -> str:
    """Return a page that asks mkdocstrings for the package's docstring and for each name's."""
    source = _SOURCE.joinpath(*package.split("."), "__init__.py").read_bytes()
    docstring = ast.get_docstring(ast.parse(source)) or ""
    entries = [f"::: {package}.{name}" for name in names]
    return "\n\n".join([f"# {package}", docstring, *entries])


def _site_path(path: Path) -> str:
    """Return the place in the site of a file or folder of the repository."""
    if path in _TOP_LEVEL_PAGES:
        return _TOP_LEVEL_PAGES[path]
    if path.is_relative_to(_DOCS):
        return path.relative_to(_DOCS).as_posix()
    return f"repository/{path.relative_to(_ROOT).as_posix()}.md"


def _with_site_links(markdown: str, page: Path) -> tuple[str, list[Path]]:
    """Return a page's Markdown with links that work in the site, and the paths that it links to."""
    folder = page if page.is_dir() else page.parent
    site_folder = posixpath.dirname(_site_path(page))
    linked_paths = []

    def rewrite(match: re.Match[str]) -> str:
        if match["code"]:
            return match[0]
        url = urlsplit(match["target"])
        if url.scheme or not url.path:
            return match[0]
        linked = (folder / url.path).resolve()
        if not (linked.exists() and linked.is_relative_to(_ROOT)):
            _log.warning(f"{page.relative_to(_ROOT)} links to {url.path}, which does not exist.")
            return match[0]
        linked_paths.append(linked)
        site_url = url._replace(path=posixpath.relpath(_site_path(linked), site_folder or "."))
        return match["opening"] + site_url.geturl()

    return _CODE_OR_LINK.sub(rewrite, markdown), linked_paths


def _markdown_of(path: Path) -> str:
    """Return a Markdown file's text, or else a page that shows a folder, notebook or text file."""
    title = f"`{path.relative_to(_ROOT).as_posix()}`"
    if path.is_dir():
        names = sorted(file.name for file in path.glob("[!.]*") if file.is_file())
        return "\n".join([f"# {title}", "", *(f"- [`{name}`]({name})" for name in names)])
    text = path.read_text("utf-8")
    if path.suffix == ".md":
        return text
    if path.suffix == ".ipynb":
        cells = [_cell_markdown(cell) for cell in json.loads(text)["cells"]]
        return "\n\n".join([*cells, f"To run this notebook, open {title} in a clone."])
    return f"# {title}\n\n{_code_block(text, _LANGUAGES.get(path.suffix, 'text'))}"


def _cell_markdown(cell: dict[str, Any]) -> str:
    source = "".join(cell["source"])
    return source if cell["cell_type"] == "markdown" else _code_block(source, "python")


def _code_block(code: str, language: str) -> str:
    # Four backticks, so that the code may hold a fence of three.
    return f"````{language}\n{code.rstrip()}\n````"
