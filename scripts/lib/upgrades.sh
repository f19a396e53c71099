# shellcheck shell=bash
# What the TAP tests of upgrades start from. Each variable is set only if its
# files can be had.
#
#   XTREE_OLD_BINDIR       the programs of an earlier major version of PostgreSQL,
#                          with PostGIS and this checkout's xtree
#   XTREE_RELEASED_DIR     xtree.so and the extensions' files as they were released
#   XTREE_RELEASED_BINDIR  the programs of a server that has those files installed

RELEASED_COMMIT=dc9eb0a
RELEASED_MAJOR=15 # the only server that the release builds for

prepare_earlier_server() {
	local earlier
	earlier=$(earlier_pg_config)
	[[ -n $earlier ]] || return 0
	PG_CONFIG=$earlier build_into "$WORK/old" "$SOURCE"
	XTREE_OLD_BINDIR=$WORK/old$("$earlier" --bindir)
	export XTREE_OLD_BINDIR
}

prepare_release() {
	local git=("${AS_OWNER[@]}" git -C "$ROOT") tree=$WORK/released-server build
	((SERVER_MAJOR == RELEASED_MAJOR)) || return 0
	"${git[@]}" cat-file -e "$RELEASED_COMMIT^{commit}" 2>/dev/null || return 0
	build=$ROOT/build/$RELEASED_COMMIT-$(COPT='' build_name)
	"${AS_OWNER[@]}" mkdir -p "$build"
	say "Building the released xtree"
	# The files keep the commit's time, so unpacking them again recompiles nothing.
	"${git[@]}" archive "$RELEASED_COMMIT" Makefile META.json src 'xtree*' |
		"${AS_OWNER[@]}" flock "$build" tar -x -C "$build"
	COPT='' interruptibly "${AS_OWNER[@]}" flock "$build" make -s -j"$(nproc)" -C "$build" \
		PG_CONFIG="$PG_CONFIG" || die "the released xtree did not build"
	export XTREE_RELEASED_DIR=$WORK/released
	mkdir "$XTREE_RELEASED_DIR"
	cp "$build"/xtree*.{so,control,sql} "$XTREE_RELEASED_DIR"
	make_private_tree "$tree"
	ln -s -t "$tree$("$PG_CONFIG" --pkglibdir)" "$XTREE_RELEASED_DIR"/xtree.so
	ln -s -t "$tree$("$PG_CONFIG" --sharedir)/extension" "$XTREE_RELEASED_DIR"/*.{control,sql}
	XTREE_RELEASED_BINDIR=$tree$("$PG_CONFIG" --bindir)
	export XTREE_RELEASED_BINDIR
}

# Each of the two costs a build, so prepare only what the tests named in $1, or
# else all tests, or their modules mention.
prepare_upgrades() {
	local name files=("$ROOT"/test/perl/*.pm)
	for name in $1; do
		files+=("$ROOT/test/t/$name.pl")
	done
	[[ -n $1 ]] || files+=("$ROOT"/test/t/*.pl)
	unset XTREE_OLD_BINDIR XTREE_RELEASED_DIR XTREE_RELEASED_BINDIR
	if grep -q XTREE_OLD_BINDIR "${files[@]}"; then prepare_earlier_server; fi
	if grep -q XTREE_RELEASED_DIR "${files[@]}"; then prepare_release; fi
}
