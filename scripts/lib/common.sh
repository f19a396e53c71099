# shellcheck shell=bash
# What every script needs: messages, users, a work directory, and cleaning up.

set -euo pipefail
umask 022

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
WORK=          # holds the private PostgreSQL tree, the clusters and their sockets
KEEP_WORK=     # set if WORK outlives the script
KEEP_SERVERS=  # set if the servers in WORK do too
JOBS=()        # process groups that end with the script

CALLER_PG_CONFIG=${PG_CONFIG:-}
# Nothing in the caller's environment may steer a client to another server.
unset "${!PG@}"
export LC_ALL=C.UTF-8

# Words that run a command as the server's user: PostgreSQL refuses root.
AS_SERVER=(env)
# Words that run a command as the checkout's owner, so that a run under sudo
# leaves no file there that the owner cannot remove.
AS_OWNER=(env)
# shellcheck disable=SC2034 # a script that writes nothing in the checkout has no use for AS_OWNER
if ((EUID == 0)); then
	AS_SERVER=(setpriv --reuid=postgres --regid=postgres --init-groups)
	AS_OWNER=(setpriv --reuid="$(stat -c %u "$ROOT")" --regid="$(stat -c %g "$ROOT")"
		--clear-groups)
fi

say() {
	printf '== %s\n' "$*" >&2
}

die() {
	printf '%s: %s\n' "${0##*/}" "$*" >&2
	exit 1
}

# Print the calling script's head comment.
usage() {
	sed -n '2,/^$/s/^# \{0,1\}//p' "$ROOT/scripts/${0##*/}"
}

# Run a command, and show its output only if it fails.
quietly() {
	local output
	output=$("$@" 2>&1) && return
	printf '%s\n' "$output" >&2
	return 1
}

give_to_server() {
	((EUID != 0)) || chown -R postgres: "$@"
}

# Start a command in a process group of its own; its id is left in $!.
start_job() {
	set -m
	"$@" </dev/null &
	set +m
	JOBS+=($!)
}

finish_job() {
	local status=0 i
	wait "$1" || status=$?
	for i in "${!JOBS[@]}"; do
		[[ ${JOBS[i]} != "$1" ]] || unset 'JOBS[i]'
	done
	return "$status"
}

# The shell holds a signal back while a foreground command runs, but not in wait.
interruptibly() {
	start_job "$@"
	finish_job $!
}

# Make the work directory, or use and keep the one given, and change into it.
enter_work_directory() {
	if [[ -n ${1:-} ]]; then
		mkdir -p "$1"
		WORK=$(realpath "$1")
		[[ -e $WORK/.xtree || -z $(ls -A "$WORK") ]] ||
			die "$WORK is neither empty nor a directory kept by these scripts"
		KEEP_WORK=1
	else
		# The server's user may be shut out of the caller's TMPDIR.
		"${AS_SERVER[@]}" test -w "${TMPDIR:-/tmp}" || unset TMPDIR
		WORK=$(realpath "$(mktemp -d -t xtree.XXXXXX)")
	fi
	trap clean_up EXIT
	trap 'exit 129' HUP
	trap 'exit 130' INT
	trap 'exit 143' TERM
	touch "$WORK/.xtree"
	# The servers trust whoever reaches their sockets.
	chmod 700 "$WORK"
	((EUID != 0)) || chown postgres: "$WORK"
	"${AS_SERVER[@]}" test -w "$WORK" || die "the server's user cannot reach $WORK"
	cd "$WORK"
}

# Stop each server whose data directory lies in WORK, also those of a test
# that was cut off.
stop_all_servers() {
	local file pid mode=QUIT
	[[ -z $KEEP_WORK ]] || mode=INT
	while IFS= read -r file; do
		pid=$(head -n 1 "$file" 2>/dev/null) || continue
		# A stale file may name a process that is not ours.
		[[ $("${AS_SERVER[@]}" readlink "/proc/$pid/cwd") == "${file%/*}" ]] || continue
		kill -"$mode" "$pid" 2>/dev/null || continue
		while [[ -e $file ]] && kill -0 "$pid" 2>/dev/null; do sleep 0.1; done
	done < <(find "$WORK" -name postmaster.pid 2>/dev/null)
}

clean_up() {
	local status=$? job
	trap '' HUP INT TERM PIPE
	set +e
	for job in "${JOBS[@]}"; do
		kill -TERM -- "-$job" 2>/dev/null
		wait "$job" 2>/dev/null
	done
	cd /
	[[ -n $KEEP_SERVERS ]] || stop_all_servers
	[[ -n $KEEP_WORK ]] || rm -rf "$WORK"
	exit "$status"
}
