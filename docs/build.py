"""Build the HTML manual with warnings as errors, and check the links between its pages.

Usage: ``python docs/build.py FOLDER``. Links to other sites are not followed.
"""

import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

# Sphinx writes these pages last, over any page of the same name and without a warning.
_GENERATED = ("search", "genindex", "py-modindex")


class _Page(HTMLParser):
    """The anchors that an HTML file defines, and the addresses that it refers to."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.anchors: set[str] = set()
        self.links: set[str] = set()
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.anchors.update(value for key, value in attrs if key == "id" and value)
        self.links.update(value for key, value in attrs if key in ("href", "src") and value)


def overwritten_pages(source: Path) -> list[str]:
    """Return a message for each source page whose HTML file Sphinx would overwrite."""
    return [
        f"{page.name}: Sphinx overwrites {name}.html with a page of its own. Rename the file."
        for name in _GENERATED
        for page in source.glob(f"{name}.*")
    ]


def broken_links(site: Path) -> list[str]:
    """Return a message for each link to a file or an anchor that the built manual lacks."""
    site = site.resolve()
    pages = {path: _Page(path) for path in sorted(site.rglob("*.html"))}
    problems = []
    for path, page in pages.items():
        for link in sorted(page.links):
            address = urlsplit(link)
            if address.scheme or address.netloc:
                continue
            target = (path.parent / unquote(address.path)).resolve() if address.path else path
            anchor = unquote(address.fragment)
            if not (target.is_file() and target.is_relative_to(site)):
                problems.append(f"{path.relative_to(site)}: no file for the link {link}")
            elif anchor and target in pages and anchor not in pages[target].anchors:
                problems.append(f"{path.relative_to(site)}: no anchor for the link {link}")
    return problems


def main(site: Path) -> int:
    """Build the manual in a folder, print what is wrong with it, and return the exit status."""
    source = Path(__file__).parent
    # -E reads every page again, since a cached page would not repeat its warnings.
    sphinx = subprocess.run([sys.executable, "-m", "sphinx", "-q", "-W", "-E", source, site])
    problems = overwritten_pages(source) + broken_links(site)
    for problem in problems:
        print(problem, file=sys.stderr)
    return 1 if problems else sphinx.returncode


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    sys.exit(main(Path(sys.argv[1])))
