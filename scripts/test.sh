#!/bin/bash
# Install tsclight with its development tools and SUMO, and run the tests on every core. Arguments go to pytest.
set -euo pipefail
source "$(dirname "$0")/setup.sh" "[dev,sumo]"
# Compile the engine once here, and not in every process of the tests.
tsclight check grid1x1 --simulate >/dev/null
python -P -m pytest --quiet --numprocesses auto --dist worksteal "$@"
