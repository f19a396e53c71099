# shellcheck shell=bash
# A private PostgreSQL tree with xtree in it, and a throwaway cluster, in WORK.

# Words that run a command as the user who compiles.
AS_BUILDER=("${AS_OWNER[@]}")

# Of the server's bin directory, which in a conda prefix holds much else.
SERVER_PROGRAMS='postgres|initdb|psql|pgbench|pg_.*|(create|drop)(db|user)|(cluster|reindex|vacuum)db'

# move_paths TREE DIRECTORY...: put TREE before each directory's name in the
# programs that were copied into the first one. A conda program cannot find its
# files from its own path. Conda writes their names into it when installing, each
# padded with zero bytes, and that padding leaves room for a longer name.
move_paths() {
	TREE=$1 NAMES=$(printf '%s\n' "${@:2}") perl -0777 -i -pe '
		my $room = "\0" x length $ENV{TREE};
		for my $name (split /\n/, $ENV{NAMES}) { s/\Q$name\E\0$room/$ENV{TREE}$name\0/g }
		' "$1$2"/*
}

# Mirror the server of PG_CONFIG under the directory $1, without xtree. A program
# finds its libraries and shared files from its own real path, so programs are
# copied; the rest are symbolic links.
make_private_tree() {
	local tree=$1 bin lib share include origin
	{ read -r bin && read -r lib && read -r share && read -r include; } < <("$PG_CONFIG" \
		--bindir --pkglibdir --sharedir --includedir)
	origin="$tree $(cksum "$bin/postgres")"
	[[ $(cat "$tree/origin" 2>/dev/null) != "$origin" ]] || return 0
	rm -rf "$tree"
	mkdir -p "$tree$bin" "$tree$lib" "$tree$share/extension" "$tree${include%/*}"
	ln -s "$include" "$tree$include"
	# An xtree that the server has must not stand in for the one under test.
	find "$lib/" -mindepth 1 -maxdepth 1 ! -name 'xtree*' -exec ln -s -t "$tree$lib" {} +
	find "$share/" -mindepth 1 -maxdepth 1 ! -name extension -exec ln -s -t "$tree$share" {} +
	find "$share/extension/" -mindepth 1 -maxdepth 1 ! -name 'xtree*' \
		-exec ln -s -t "$tree$share/extension" {} +
	find "$bin/" -maxdepth 1 -regextype posix-extended -regex ".*/($SERVER_PROGRAMS)" \
		-exec cp -L -t "$tree$bin" {} +
	[[ ! -d ${bin%/*}/conda-meta ]] || move_paths "$tree" "$bin" "$lib" "$share"
	[[ $("$tree$bin/pg_config" --sharedir) == "$tree$share" ]] ||
		die "a copy of the server's programs in $tree does not find its files there"
	echo "$origin" >"$tree/origin"
}

# Print a name for what the server of PG_CONFIG and the caller's flags build.
build_name() {
	printf 'pg%s-%.8s\n' "$(major_of "$PG_CONFIG")" \
		"$(md5sum <<<"$PG_CONFIG ${COPT:-} ${NO_URING:+NO_URING}")"
}

# build_into TREE SOURCE: make a private tree of the server of PG_CONFIG, and
# install xtree there. Each server and set of flags has its own build directory.
build_into() {
	local build make
	build=$2/build/$(build_name)
	# A conda prefix has its compiler among the server's programs.
	make=(env PATH="${PG_CONFIG%/*}:$PATH" flock "$build"
		make -s -C "$build" -f ../../Makefile PG_CONFIG="$PG_CONFIG")
	say "Building xtree for $("$PG_CONFIG" --version)"
	make_private_tree "$1"
	"${AS_BUILDER[@]}" mkdir -p "$build"
	interruptibly "${AS_BUILDER[@]}" "${make[@]}" -j"$(nproc)" || die "the build failed"
	"${make[@]}" install DESTDIR="$1"
}

# Build the checkout, or the copy given, into WORK/pg, and put that first on PATH.
install_xtree() {
	build_into "$WORK/pg" "${1:-$ROOT}"
	PATH=$WORK/pg$("$PG_CONFIG" --bindir):$PATH
}

# Start the cluster in WORK/data, making it if need be, and point clients at it.
# Each argument is a line for postgresql.conf.
start_cluster() {
	export PGDATA=$WORK/data PGHOST=$WORK PGPORT=5432 PGUSER=postgres PGDATABASE=postgres
	if [[ -d $PGDATA ]]; then
		[[ $(<"$PGDATA/PG_VERSION") == "$SERVER_MAJOR" ]] ||
			die "the cluster in $WORK is of PostgreSQL $(<"$PGDATA/PG_VERSION"), not $SERVER_MAJOR"
	else
		quietly "${AS_SERVER[@]}" initdb --no-sync --no-locale --encoding=UTF8 \
			--auth=trust --username=postgres
		printf '%s\n' "listen_addresses = ''" "port = $PGPORT" \
			"unix_socket_directories = '$PGHOST'" "shared_preload_libraries = 'xtree'" \
			"$@" >>"$PGDATA/postgresql.conf"
	fi
	stop_all_servers
	if ! quietly "${AS_SERVER[@]}" pg_ctl --log="$WORK/server.log" --timeout=600 start; then
		tail -n 20 "$WORK/server.log" >&2
		die "the server did not start"
	fi
}

create_extension() {
	psql -Xq -c 'SET client_min_messages = warning' \
		-c 'CREATE EXTENSION IF NOT EXISTS xtree CASCADE'
}

# Run psql for a person, whose Ctrl-C is meant for a query and not for the script.
prompt() {
	local status=0
	trap : INT
	psql "$@" || status=$?
	trap 'exit 130' INT
	return "$status"
}
