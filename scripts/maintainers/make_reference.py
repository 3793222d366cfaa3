"""Write the generated pages of docs/reference/: the settings, the commands and the catalogue.

    python scripts/maintainers/make_reference.py [--check]

Their text comes from docstrings, --help and the shipped files, so change it there. --check writes nothing,
and exits with 1 if a page is out of date. docs/conf.py adds the Python API when the site is built.
"""

import argparse
import re
import sys
from pathlib import Path

from manual import reference

FOLDER = Path(__file__).resolve().parents[2] / "docs" / "reference"
NOTICE = "<!-- Written by scripts/maintainers/make_reference.py. Do not edit. -->"


def is_current(path: Path, text: str) -> bool:
    """Each version of Python lays out --help in its own way, so only the commands' words are compared."""
    old = path.read_text("utf-8") if path.exists() else ""
    if path.name == "commands.md":
        return set(re.findall(r"\w+", old)) == set(re.findall(r"\w+", text))
    return old == text


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--check", action="store_true", help="write nothing")
    check = parser.parse_args(argv).check
    pages = {FOLDER / name: "\n\n".join([NOTICE, *parts]) + "\n" for name, parts in reference.pages().items()}
    stale = [path for path, text in pages.items() if not is_current(path, text)]
    for path in stale if check else pages:
        if check:
            print(f"{path} is out of date: run python scripts/maintainers/make_reference.py", file=sys.stderr)
        else:
            path.parent.mkdir(exist_ok=True)
            path.write_text(pages[path], "utf-8")
    return int(check and bool(stale))


if __name__ == "__main__":
    sys.exit(main())
