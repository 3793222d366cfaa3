#!/bin/bash
# Train on 2 machines with 4 GPUs each. The arguments go to `tsclight fit`:
#
#   sbatch scripts/slurm_fit.sh --config denselight_ny196
#
# Submit from a folder that all the machines share, with tsclight on the PATH. A job that SLURM requeues goes
# on from its last finished round, and so does a new job whose RUN_DIR names the old one's folder.
#
#SBATCH --job-name=tsclight
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=4
#SBATCH --gpus-per-node=4
#SBATCH --cpus-per-task=4
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

run_dir=${RUN_DIR:-runs/slurm-$SLURM_JOB_ID}
arguments=(--run_dir "$run_dir" --trainer.num_nodes "$SLURM_JOB_NUM_NODES" --trainer.devices "$SLURM_NTASKS_PER_NODE")
if [[ -f $run_dir/checkpoints/last.ckpt ]]; then
    arguments+=(--ckpt_path "$run_dir/checkpoints/last.ckpt")
fi

export TSCLIGHT_THREADS=${SLURM_CPUS_PER_TASK:-1}
# From Slurm 22.05, srun does not take --cpus-per-task over from sbatch.
srun --kill-on-bad-exit=1 --cpus-per-task="$TSCLIGHT_THREADS" tsclight fit "$@" "${arguments[@]}"
