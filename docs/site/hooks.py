"""What MkDocs needs so that the pages can be written for the repository, and said only once."""

import html
import posixpath
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.structure.files import File, Files
from reference import commands_page, python_page

ROOT = Path(__file__).parents[2]
OTHER_PAGES = "README.md", "results/README.md"
_LINK = re.compile(r"(?<=\]\()(?!https?:|#)[^)#\s]+")
_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def _on_the_site(path: str) -> str:
    """From a path in the repository. Browsers would download source files, not show them."""
    path = path.removeprefix("docs/").replace("README.md", "index.md")
    return path + ".txt" if re.search(r"\.(py|toml|c)$|LICENSE", path) else path


def _targets(page: str) -> Iterator[str]:
    for link in _LINK.findall((ROOT / page).read_text(encoding="utf-8")):
        yield posixpath.normpath(posixpath.join(posixpath.dirname(page), link))


def on_files(files: Files, config: Any) -> Files:
    """Add the pages outside docs/, and the files that any page links to."""
    pages = [f"docs/{file.src_uri}" for file in files.documentation_pages()] + list(OTHER_PAGES)
    for path in sorted({*OTHER_PAGES, *(each for page in pages for each in _targets(page))}):
        if not path.startswith("docs/") and (ROOT / path).is_file():
            files.append(File.generated(config, _on_the_site(path), abs_src_path=str(ROOT / path)))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    source = Path(page.file.abs_src_path).relative_to(ROOT).parent.as_posix()

    def moved(link: re.Match[str]) -> str:
        target = _on_the_site(posixpath.normpath(posixpath.join(source, link[0])))
        return posixpath.relpath(target, posixpath.dirname(page.file.src_uri) or ".")

    generated = {"python.md": python_page, "commands.md": commands_page}
    return _LINK.sub(moved, markdown) + generated.get(page.file.src_uri, str)()


def on_page_content(content: str, **_: Any) -> str:
    """Formulas become MathML, which browsers draw with no script and no font to fetch."""

    def drawn(formula: re.Match[str]) -> str:
        display = "block" if formula[1] == "div" else "inline"
        return str(convert(html.unescape(formula[2]), display=display))

    return _FORMULA.sub(drawn, content)
