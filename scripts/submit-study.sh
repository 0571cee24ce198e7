#!/usr/bin/env bash
# Submits a strong or weak scaling study to Slurm, as one job that fits its largest run.
#
#   scripts/submit-study.sh strong|weak PROBLEM RANKS [FLAGS OF saddle scale] [-- OPTIONS OF sbatch]
#   scripts/submit-study.sh weak periodic.toml 32,64,128 --grow time --repeat 3 -- --time 30 --exclusive
#
# SADDLE names the program, and THREADS the threads of each rank.
set -euo pipefail

if [[ $# -lt 3 || ! $1 =~ ^(strong|weak)$ || ! $3 =~ ^[1-9][0-9]*(,[1-9][0-9]*)*$ ]]; then
	echo "usage: $0 strong|weak PROBLEM RANKS [FLAGS OF saddle scale] [-- OPTIONS OF sbatch], with RANKS such as 1,2,4" >&2
	exit 2
fi
mode=$1 problem=$2 ranks=$3 threads=${THREADS:-1}
shift 3
most=$(tr , '\n' <<<"$ranks" | sort -n | tail -1)
study=("${SADDLE:-saddle}" scale "$problem" --mode "$mode" --ranks "$ranks" --threads "$threads" --cores $((most * threads))
	--launcher 'srun --kill-on-bad-exit --ntasks {ranks} --cpus-per-task {threads}')
while [[ $# -gt 0 && $1 != -- ]]; do
	study+=("$1")
	shift
done

sbatch --job-name "saddle-$mode" --ntasks "$most" --cpus-per-task "$threads" "${@:2}" <<END
#!/usr/bin/env bash
export SADDLE_SECRET=\$(od -An -N16 -tx1 /dev/urandom | tr -d ' ')
# Otherwise srun spreads a small run over all nodes of the job.
export SLURM_DISTRIBUTION=block,Pack
unset SLURM_NNODES SLURM_JOB_NUM_NODES
exec $(printf '%q ' "${study[@]}")
END
