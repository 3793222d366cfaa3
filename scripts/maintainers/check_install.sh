#!/bin/bash
# Install tsclight as a user would, make the install read-only, and train in an empty folder.
#
#   scripts/maintainers/check_install.sh [wheel|git]
#
# `git` installs the last commit from the checkout's git URL. The dependencies are those of $PYTHON.
set -euo pipefail

python=${PYTHON:-python}
checkout=$(cd "$(dirname "$0")/../.." && pwd)
scratch=$(mktemp -d)
trap 'chmod -R u+w "$scratch"; rm -rf "$scratch"' EXIT

case ${1:-wheel} in
wheel)
    "$python" -m build --no-isolation --outdir "$scratch/dist" "$checkout" >/dev/null
    source=$(echo "$scratch"/dist/*.whl)
    ;;
git) source="git+file://$checkout" ;;
*) echo "usage: $0 [wheel|git]" >&2 && exit 2 ;;
esac
"$python" -m pip install --quiet --no-deps --no-build-isolation --target "$scratch/site" "$source"
chmod -R a-w "$scratch/site"
installed=$(find "$scratch/site" | sort)

as_user=(env)
if [[ $(id -u) == 0 ]]; then # root writes anywhere, until it gives that right up
    as_user=(setpriv --bounding-set -dac_override --inh-caps -dac_override)
fi
tsclight() { "${as_user[@]}" "$scratch/site/bin/tsclight" "$@"; }

mkdir "$scratch/empty"
cd "$scratch/empty"
export PYTHONPATH=$scratch/site${PYTHONPATH:+:$PYTHONPATH} XDG_CACHE_HOME=$scratch/cache
export WANDB_MODE=offline WANDB_ERROR_REPORTING=false
"$python" -B -c "import sys, tsclight; assert tsclight.__file__.startswith(sys.argv[1])" "$scratch/site"
tsclight list methods | grep denselight_ny196
tsclight fit --config configs/denselight_ny196.yaml --data.scenario grid4x2 --data.protocol.horizon 120 \
    --trainer.max_epochs 2 --compare max_pressure --run_dir first
tsclight test --ckpt_path first --run_dir second --wandb.enabled false
test -s first/result.json -a -s second/result.json -a -d first/wandb
test "$installed" = "$(find "$scratch/site" | sort)"
echo "The ${1:-wheel} install works, and nothing was written into it."
