# Sourced by the other scripts: make .venv in the checkout, install tsclight into it, and activate it.
# $1 is the extras to install, such as "[dev]". Nothing is installed again until pyproject.toml changes.

cd "$(dirname "${BASH_SOURCE[0]}")/.."
if [[ ! -x .venv/bin/python ]]; then
    python=${PYTHON:-python3}
    if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
        echo "tsclight needs Python 3.11 or later. Name one with PYTHON=/path/to/python." >&2
        exit 1
    fi
    # If that Python has a torch that is new enough, as on a cluster, .venv shares its packages.
    shared=$("$python" 2>/dev/null <<'END' || true
import importlib.metadata, pathlib, re
numbers = lambda version: [int(x) for x in re.findall(r"\d+", version)]
lowest = re.search(r'"torch>=([\d.]+)', pathlib.Path("pyproject.toml").read_text())[1]
if numbers(importlib.metadata.version("torch")) >= numbers(lowest):
    print("--system-site-packages")
END
    )
    "$python" -m venv ${shared:+"$shared"} .venv
fi
source .venv/bin/activate
if ! cmp -s pyproject.toml ".venv/installed${1:-}"; then
    echo "Installing tsclight into .venv. This takes a few minutes, the first time only." >&2
    # The torch that we test with, unless one is there already.
    python -m pip show --quiet torch 2>/dev/null || python -m pip install --quiet --no-compile torch==2.13.0
    python -m pip install --quiet --no-compile --editable ".${1:-}"
    # On every core, and here: with PYTHONDONTWRITEBYTECODE set, each command would compile torch anew.
    # Packages ship a few files that are not Python 3, which compileall counts as a failure.
    python -m compileall -qq -j 0 -x '/tests?/' .venv/lib src 2>/dev/null || true
    cp pyproject.toml ".venv/installed${1:-}"
fi
