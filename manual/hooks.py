"""For MkDocs. Pages link to files of the repository, so the site gets a copy of each, to read as text."""

import posixpath
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

_ROOT = Path(__file__).resolve().parents[1]
_LINK = re.compile(r"\]\((\.\./[^)#]+)\)")


def _outside(page: str, link: str) -> str | None:
    """The link's path in the repository, if it leaves the manual."""
    path = posixpath.normpath(posixpath.join("docs", posixpath.dirname(page), link))
    return None if path.startswith("docs/") else path


def on_files(files: Files, config: Any) -> Files:
    pages = files.documentation_pages()
    paths = {_outside(page.src_uri, link) for page in pages for link in _LINK.findall(page.content_string)}
    for path in sorted(filter(None, paths)):
        if (_ROOT / path).is_file():  # else the build reports the link as broken
            files.append(File.generated(config, f"files/{path}.txt", abs_src_path=str(_ROOT / path)))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    def copied(link: re.Match[str]) -> str:
        path, folder = _outside(page.file.src_uri, link[1]), posixpath.dirname(page.file.src_uri)
        return f"]({posixpath.relpath(f'files/{path}.txt', folder or '.')})" if path else link[0]

    return _LINK.sub(copied, markdown)
