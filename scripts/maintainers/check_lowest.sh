#!/bin/bash
# Install the lowest version of each dependency that pyproject.toml allows, and run tests on those.
# Arguments go to pytest. LOWEST_VENV names a folder in which to keep the install, of about 6 GB, for next time.
set -euo pipefail
cd "$(dirname "$0")/../.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
venv=${LOWEST_VENV:-$scratch/venv}

[[ -x $venv/bin/python ]] || "${PYTHON:-python3}" -m venv "$venv"
source "$venv/bin/activate"
python - >"$scratch/lowest.txt" <<'END'
import pathlib, tomllib
for line in tomllib.loads(pathlib.Path("pyproject.toml").read_text())["project"]["dependencies"]:
    print(line.replace(">=", "=="))
END
python -m pip install --quiet --no-compile --requirement "$scratch/lowest.txt" pytest
python -m pip install --quiet --no-deps --editable .
export NUMBA_CACHE_DIR=$venv/numba
unset PYTHONPATH PYTHONDONTWRITEBYTECODE
if [[ $# == 0 ]]; then
    # Every shipped method, two ranks, resuming, the stored releases, and whatever else leans on a library.
    set -- tests/agents/test_configs_run.py tests/release tests/env/test_{planning,standard}.py \
        tests/simulators/test_traces.py tests/scenarios/test_{catalogue,reading,writing}.py \
        tests/reports/test_{compare,report,statistics}.py \
        tests/runs/test_{configs,distributed,lightning,machines,manual,own_trainer,resume,wandb}.py \
        -k "not irregular and not stable_baselines and not two_ranks_learn"
fi
pytest --quiet "$@"
