# shellcheck shell=bash
# Runs the Python programs in bench/driver, on a cluster set up for measuring.

# driver PROGRAM ARGUMENT...
driver() {
	XTREE_AS_SERVER=${AS_SERVER[*]} PYTHONPATH=$ROOT/bench HOME=${WORK:-$HOME} \
		/usr/bin/python3 -B -m "driver.$1" "${@:2}"
}

# Settings under which GiST is at its best: it fits in shared buffers, sorts in
# memory, and meets no checkpoint that was not asked for.
start_tuned_cluster() {
	local memory
	memory=$(awk '$1 == "MemTotal:" { print int($2 / 1024) }' /proc/meminfo)
	start_cluster "shared_buffers = $((memory / 4 < ${1:-8192} ? memory / 4 : ${1:-8192}))MB" \
		'maintenance_work_mem = 1GB' 'temp_buffers = 64MB' 'max_wal_size = 8GB' \
		'checkpoint_timeout = 1h' 'random_page_cost = 1.1' 'jit = off' \
		'max_parallel_workers_per_gather = 0' 'synchronize_seqscans = off' \
		"max_parallel_maintenance_workers = $(($(nproc) - 1))"
}
