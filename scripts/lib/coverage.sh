# shellcheck shell=bash
# Line coverage of src/ over the suites, by gcov and lcov.

COVERAGE_PACKAGES=(lcov)

# Build in a copy that the server's user owns, since each process that ends
# writes its counts beside the object files.
prepare_coverage() {
	[[ $("$PG_CONFIG" --cc) != *conda* ]] ||
		die "--coverage needs a server that builds with the system's gcc, as the unit tests do"
	SOURCE=$WORK/checkout
	AS_BUILDER=("${AS_SERVER[@]}")
	export XTREE_COVERAGE=1
	export COPT="${COPT:-} -O1 --coverage -fprofile-update=atomic"
}

# Print each file's share of lines run, and leave annotated source as HTML.
report_coverage() {
	local counts=$WORK/coverage.info
	quietly lcov --capture --directory "$SOURCE" --include "$SOURCE/src/*" \
		--output-file "$counts"
	quietly genhtml --prefix "$SOURCE" --output-directory "$WORK/html" "$counts"
	say "Lines run"
	awk -F '[:,]' -v prefix="$SOURCE/" '
		$1 == "SF" { file = substr($2, length(prefix) + 1) }
		$1 == "DA" { hits[file, $2] += $3 }
		function show(name, run, all) {
			printf "%-36s %5d of %5d %6.1f%%\n", name, run, all, 100 * run / all
		}
		END {
			for (line in hits) {
				split(line, key, SUBSEP)
				all[key[1]]++; all["total"]++
				run[key[1]] += hits[line] > 0; run["total"] += hits[line] > 0
			}
			for (file in all) show(file, run[file], all[file])
		}' "$counts" | sort
	save_results coverage "$WORK"/html/* "$counts"
}
