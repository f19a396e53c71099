# shellcheck shell=bash
# A private PostgreSQL tree with xtree in it, and a throwaway cluster, in WORK.

SYSTEM_PG_CONFIG=/usr/lib/postgresql/15/bin/pg_config

# Mirror the system's tree in WORK/pg and put it first on PATH. A program finds
# its libraries and shared files from its own real path, so programs are copied;
# the rest are symbolic links.
make_private_tree() {
	local tree=$WORK/pg bin lib share
	{ read -r bin && read -r lib && read -r share; } < <("$SYSTEM_PG_CONFIG" \
		--bindir --pkglibdir --sharedir)
	if ! cmp -s "$bin/postgres" "$tree$bin/postgres"; then
		rm -rf "$tree"
		mkdir -p "$tree${bin%/*}" "$tree${share%/*}"
		cp -rs "$lib" "$tree$lib"
		cp -rs "$share" "$tree$share"
		ln -s /usr/include "$tree/usr/include"
		# An xtree that the system has must not stand in for the one under test.
		rm -f "$tree$lib"/xtree* "$tree$share"/extension/xtree*
		cp -rL "$bin" "$tree$bin"
	fi
	export PATH=$tree$bin:$PATH
}

# Build in the checkout, or in the directory given, and install in the private tree.
install_xtree() {
	local make=(make -s -C "${1:-$ROOT}" PG_CONFIG="$SYSTEM_PG_CONFIG")
	say "Building xtree"
	make_private_tree
	interruptibly "${AS_BUILDER[@]}" flock "${1:-$ROOT}/Makefile" "${make[@]}" -j"$(nproc)" ||
		die "the build failed"
	flock "${1:-$ROOT}/Makefile" "${make[@]}" install DESTDIR="$WORK/pg"
}

# Start the cluster in WORK/data, making it if need be, and point clients at it.
# Each argument is a line for postgresql.conf.
start_cluster() {
	export PGDATA=$WORK/data PGHOST=$WORK PGPORT=5432 PGUSER=postgres PGDATABASE=postgres
	if [[ ! -d $PGDATA ]]; then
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
