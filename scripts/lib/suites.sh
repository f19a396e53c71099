# shellcheck shell=bash
# The test suites, a function each. Arguments name single tests; none means all.

TEST_PACKAGES=(libipc-run-perl git gdal-bin postgis osm2pgsql e2fsprogs)
UNIT_PACKAGES=("${COMPILER_PACKAGES[@]}" libcmocka-dev clang libclang-rt-dev
	gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user)

# The TAP tests that need packages made for the distribution's server, and those
# packages; @ stands for the major version.
DISTRIBUTION_TESTS=(206_pgbackrest 300_packaging 305_pg_repack 306_readme_install)
DISTRIBUTION_TEST_PACKAGES=(pgbackrest postgresql-@-repack unzip debhelper
	postgresql-server-dev-all build-essential)

# Other extensions that hook the planner. Their tests skip themselves without them.
OPTIONAL_TEST_PACKAGES=(postgresql-@-timescaledb postgresql-@-pg-hint-plan)

TAP_MODULES= # the directory that holds PostgreSQL::Test

# Where a failed run leaves its logs and actual outputs.
RESULTS=${XTREE_RESULTS:-$ROOT/build/results}

# Install what the TAP tests need for the chosen server. One that was built
# without the PostgreSQL::Test modules is driven by the distribution's.
need_tap_packages() {
	local major
	if is_distribution_server; then
		need_packages "${DISTRIBUTION_TEST_PACKAGES[@]//@/$SERVER_MAJOR}"
		want_packages "${OPTIONAL_TEST_PACKAGES[@]//@/$SERVER_MAJOR}"
	fi
	TAP_MODULES=$("$PG_CONFIG" --pkglibdir)/pgxs/src/test/perl
	[[ ! -d $TAP_MODULES/PostgreSQL/Test ]] || return 0
	has_apt || die "the TAP tests need a server that was configured with --enable-tap-tests"
	major=$(distribution_major)
	need_packages "postgresql-client-$major" "postgresql-server-dev-$major"
	TAP_MODULES=/usr/lib/postgresql/$major/lib/pgxs/src/test/perl
}

# Copy the checkout to WORK/checkout, since the server's user may be unable to
# read the original.
stage_checkout() {
	mkdir "$WORK/checkout"
	tar -C "$ROOT" -c --exclude=.git --exclude=build --exclude='*.o' --exclude='*.so' \
		--exclude=tmp_check . | tar -C "$WORK/checkout" -x --no-same-owner
	give_to_server "$WORK/checkout"
}

# save_results NAME PATH...: keep files of WORK under RESULTS/NAME.
save_results() {
	local target=$RESULTS/$1 path
	shift
	rm -rf "$target"
	"${AS_OWNER[@]}" mkdir -p "$target"
	for path; do
		[[ ! -e $path ]] || cp -r "$path" "$target"
	done
	((EUID != 0)) || chown -R --reference="$ROOT" "$target"
	say "Logs and outputs are in ${target#"$ROOT"/}"
}

# Print the base names of files, in alphabetical order.
base_names() {
	local path
	for path; do
		[[ ! -e $path ]] || basename "${path%.*}"
	done
}

suite_unit() {
	local make=("${AS_BUILDER[@]}" make -s -j"$(nproc)" -C) name status=0
	for name; do
		"${make[@]}" "$SOURCE/test/unit" check TESTS="$name" || status=1
	done
	(($# == 0)) || return "$status"
	if [[ -n $COVERAGE ]]; then
		"${make[@]}" "$SOURCE/test/unit" check COVERAGE=1
		return
	fi
	"${make[@]}" "$SOURCE/test/unit" -k check check-tsan check-arm check-noavx || status=1
	"${make[@]}" "$SOURCE/test/fuzz" check || status=1
	return "$status"
}

# run_driver SUITE PROGRAM INPUT-DIRECTORY TEST...: run pg_regress or its twin
# on a temporary cluster.
run_driver() {
	local suite=$1 program=$2 input=$3 out=$WORK/$1
	shift 3
	printf '%s\n' "shared_preload_libraries = 'xtree'" 'fsync = off' \
		'max_prepared_transactions = 10' >"$out.conf"
	cd "$WORK/checkout" || return
	TMPDIR=$WORK "${AS_SERVER[@]}" "$(pg_config --pkglibdir)/pgxs/src/test/$program" \
		--bindir="$(pg_config --bindir)" --inputdir="$input" --outputdir="$out" \
		--temp-instance="$out/instance" --temp-config="$out.conf" \
		--no-locale --encoding=UTF8 --dbname=contrib_regression \
		--load-extension=postgis --load-extension=xtree "$@" |
		grep -E '[.]{3} |^(not )?ok |tests |pg_.*regress|^Bail' && return
	head -n 200 "$out/regression.diffs" 2>/dev/null || tail -n 20 "$out"/log/*.log
	save_results "$suite" "$out"/results/* "$out/regression.diffs" "$out/log"
	return 1
}

# A test that is new has no expected output yet, and pg_regress would stop at it.
allow_missing_expected() {
	local directory=$1 name
	shift
	"${AS_SERVER[@]}" mkdir -p "$directory"
	for name; do
		"${AS_SERVER[@]}" touch "$directory/$name.out"
	done
}

suite_regress() {
	local tests
	if (($#)); then
		# The setup files define what the others share.
		mapfile -t tests < <({
			base_names "$ROOT"/sql/*setup*.sql
			printf '%s\n' "$@"
		} | awk '!seen[$0]++')
	else
		mapfile -t tests < <(base_names "$ROOT"/sql/*.sql)
	fi
	allow_missing_expected "$WORK/checkout/expected" "${tests[@]}"
	run_driver regress regress/pg_regress "$WORK/checkout" "${tests[@]}"
}

suite_isolation() {
	local tests=("$@")
	(($#)) || mapfile -t tests < <(base_names "$ROOT"/test/specs/*.spec)
	allow_missing_expected "$WORK/checkout/test/expected" "${tests[@]}"
	run_driver isolation isolation/pg_isolation_regress "$WORK/checkout/test" "${tests[@]}"
}

suite_tap() {
	local names=("$@") name tests=() with_disk=()
	(($#)) || mapfile -t names < <(base_names "$ROOT"/test/t/*.pl)
	for name in "${names[@]}"; do
		if ! is_distribution_server && [[ " ${DISTRIBUTION_TESTS[*]} " == *" $name "* ]]; then
			echo "skipped    $name, which needs the distribution's server" >>"$WORK/summary"
		else
			tests+=("test/t/$name.pl")
		fi
	done
	((${#tests[@]})) || return 0
	cd "$WORK/checkout" || return
	# Only root can make the failing disk of 118_read_errors.
	! unshare --mount true 2>/dev/null ||
		with_disk=(unshare --mount "$ROOT/scripts/lib/with-loop-disk" "$WORK/disk")
	# The modules of PostgreSQL 15 read TESTDIR, and later ones the other two.
	"${AS_SERVER[@]}" mkdir -p tmp_check
	"${with_disk[@]}" "${AS_SERVER[@]}" env HOME="$WORK" TMPDIR="$WORK" TESTDIR="$PWD" \
		TESTDATADIR="$PWD/tmp_check" TESTLOGDIR="$PWD/tmp_check/log" PGPORT=65432 \
		PG_REGRESS="$(pg_config --pkglibdir)/pgxs/src/test/regress/pg_regress" \
		XTREE_PG_CONFIG="$PG_CONFIG" prove --norc --timer --jobs 2 \
		${VERBOSE:+--verbose} -I "$TAP_MODULES" -I test/perl "${tests[@]}" && return
	save_results tap tmp_check/log/*
	return 1
}
