#!/bin/bash
# Build the manual as a site in build/site. Any warning is an error.
set -euo pipefail
source "$(dirname "$0")/setup.sh" "[dev,sumo]"
python -m sphinx --quiet --fail-on-warning --doctree-dir build/doctrees docs build/site
echo build/site/index.html
