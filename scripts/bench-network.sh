#!/usr/bin/env bash
# Measures ping-pong, allreduce and all-to-all on saddle's TCP transport and on Open MPI's TCP
# path, over loopback, and prints the ratios. It needs Go and Open MPI with its C compiler.
#
#   scripts/bench-network.sh [RANKS [ROUNDS]]
#
# The two take turns, and each figure is the median of the rounds. all-to-all-new also finds out
# the lengths and returns new memory, which MPI does not; it is set beside the same MPI figure.
set -euo pipefail

ranks=${1:-2} rounds=${2:-5}
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
go build -C "$root" -o "$work/probe" ./test/probe
"$(command -v mpicc.openmpi || echo mpicc)" -O2 -o "$work/peer" "$root/scripts/network-peer.c"

# mpirun listens on every interface, so both run in a network namespace of their own.
isolated() {
	local as_root=()
	[[ $EUID -eq 0 ]] || as_root=(--map-root-user)
	PATH=$PATH:/usr/sbin:/sbin unshare "${as_root[@]}" --net sh -c 'ip link set lo up && exec "$@"' sh "$@"
}

for ((round = 0; round < rounds; round++)); do
	SADDLE_SHARED_MEMORY=off isolated "$work/probe" benchmark -n "$ranks" >>"$work/saddle"
	isolated "$(command -v mpirun.openmpi || echo mpirun)" --allow-run-as-root --oversubscribe -n "$ranks" \
		--mca pml ob1 --mca btl tcp,self --mca btl_tcp_if_include lo "$work/peer" >>"$work/openmpi"
done

median() { grep "^$2 " "$work/$1" | cut -d' ' -f3 | sort -g | sed -n "$(((rounds + 1) / 2))p"; }

printf '%-15s %9s %12s %12s %7s\n' operation bytes 'saddle us' 'Open MPI us' ratio
head -8 "$work/saddle" | while read -r operation bytes _; do
	echo "$operation $bytes $(median saddle "$operation $bytes") $(median openmpi "${operation%-new} $bytes")"
done | awk '{ printf "%-15s %9d %12.2f %12.2f %7.2f\n", $1, $2, $3, $4, $3 / $4 }'
