#!/bin/bash
# Install the lowest version of each dependency that pyproject.toml allows, and run tests on those.
# Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/../.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

"${PYTHON:-python3}" -m venv "$scratch/venv"
source "$scratch/venv/bin/activate"
python - >"$scratch/lowest.txt" <<'END'
import pathlib, tomllib
for line in tomllib.loads(pathlib.Path("pyproject.toml").read_text())["project"]["dependencies"]:
    print(line.replace(">=", "=="))
END
python -m pip install --quiet --no-compile --requirement "$scratch/lowest.txt" pytest
python -m pip install --quiet --no-deps .
export NUMBA_CACHE_DIR=$scratch/numba
if [[ $# == 0 ]]; then
    set -- tests/agents/test_configs_run.py tests/runs/test_{manual,configs,wandb}.py tests/env/test_standard.py \
        -k "not irregular and not stable_baselines"
fi
pytest --quiet "$@"
