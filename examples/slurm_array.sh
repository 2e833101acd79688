#!/usr/bin/env bash
#SBATCH --job-name=scan --array=1-4 --cpus-per-task=4 --mem=4G --time=1:00:00 --requeue
#
# A scan as a Slurm array, one shard a task. A task that is requeued resumes where it stopped.
#
#   job=$(sbatch --parsable examples/slurm_array.sh specs/scan.yaml)
#   sbatch --dependency=afterok:$job --wrap 'casecohort merge shards/*.csv --output hits.csv'
set -euo pipefail
spec=$1
# Keep this equal to the array's size. It is not read from Slurm, so one task can be rerun alone.
shards=4

mkdir -p shards
casecohort scan "$spec" --shard "$SLURM_ARRAY_TASK_ID/$shards" \
    --output "shards/$SLURM_ARRAY_TASK_ID.csv"
