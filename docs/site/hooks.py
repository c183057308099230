"""What MkDocs needs beyond the pages, which are written to be read in the repository."""

import html
import os
import re
from importlib.resources import files as package_files
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[2]
OUTSIDE_DOCS = {  # each file of the repository that a page links to, and its place on the site
    "README.md": "index.md",
    "CHANGELOG.md": "CHANGELOG.md",
    "LICENSE": "LICENSE.txt",
    "CITATION.cff": "CITATION.cff",
    "guardq/examples.py": "examples.py",
    "guardq/precise/check_certificate.py": "check_certificate.py",
}
PUBLIC_NAME = re.compile(r"`((?:guardq|symbolic|verification)\.[\w.]+)`")
FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for source, place in OUTSIDE_DOCS.items():
        files.append(File.generated(config, place, abs_src_path=str(ROOT / source)))
    font = package_files("ziamath.fonts") / "STIXTwoMath-Regular.ttf"
    files.append(File.generated(config, "site/math.ttf", content=font.read_bytes()))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    markdown = re.sub(r"(?<=\]\()[\w./-]+(?=[)#])", lambda link: _on_the_site(link[0], page), markdown)
    markdown = re.sub(r"^```math\n(.*?)^```", r"$$\n\1$$", markdown, flags=re.MULTILINE | re.DOTALL)
    if page.file.src_uri == "python.md":
        markdown = _with_docstrings(markdown)
    return markdown.replace("<details>", "<details markdown>")


def on_page_content(content: str, **_: object) -> str:
    """Formulas become MathML, which a browser sets without a script."""

    def typeset(found: re.Match[str]) -> str:
        mathml = convert(html.unescape(found[2]), display="block" if found[1] == "div" else "inline")
        if "\\" in mathml:
            raise ValueError(f"this formula has a command that cannot be set: {found[2]}")
        return mathml

    return FORMULA.sub(typeset, content)


def _on_the_site(link: str, page: Page) -> str:
    target = (Path(page.file.abs_src_path).parent / link).resolve().relative_to(ROOT).as_posix()
    place = OUTSIDE_DOCS.get(target, target.removeprefix("docs/"))
    return os.path.relpath(place, Path(page.file.src_uri).parent)


def _with_docstrings(markdown: str) -> str:
    """Link each name in the table to its docstring, which follows the page."""
    docstrings = "".join(f"\n::: {name}\n" for name in PUBLIC_NAME.findall(markdown))
    return PUBLIC_NAME.sub(r"[\g<0>](#\1)", markdown) + "\n## The docstrings\n" + docstrings
