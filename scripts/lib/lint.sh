# shellcheck shell=bash
# The linters, a function each, over every file of their kind in the checkout.

LINT_PACKAGES=(clang-format-19 clang-tidy shellcheck libperl-critic-perl flake8 mypy
	libcmocka-dev "${COMPILER_PACKAGES[@]}")

# Print the files that match the patterns given: among those named on the
# command line, or else in the whole checkout.
sources() {
	local pattern
	for pattern; do
		find "${LINT_PATHS[@]}" -name build -prune -o -type f -path "$pattern" -print
	done | sort
}

# The server's headers are system headers, so that their warnings are not ours.
# conda-forge's ask for xlocale.h, which a newer C library has made part of locale.h.
c_flags() {
	mkdir -p "$WORK/include" && touch "$WORK/include/xlocale.h"
	echo -std=gnu11 -D_GNU_SOURCE -iquote src -iquote test/unit -iquote test \
		-isystem "$("$PG_CONFIG" --includedir-server)" -idirafter "$("$PG_CONFIG" --includedir)" \
		-idirafter "$WORK/include"
}

# Versions lay code out differently; Debian 12 and 13 both have this one.
lint_format() {
	sources '*.[ch]' | xargs -r clang-format-19 --dry-run --Werror
}

lint_warnings() {
	local flags
	read -ra flags < <(c_flags)
	sources 'src/*.c' | xargs -r -n 1 -P "$(nproc)" gcc "${flags[@]}" -O1 -S -o /dev/null \
		-fno-strict-aliasing -Wall -Wextra -Werror -Wno-unused-parameter -Wvla \
		-Wmissing-prototypes -Wdeclaration-after-statement -Wpointer-arith
}

lint_tidy() {
	local flags
	read -ra flags < <(c_flags)
	sources '*.c' | xargs -r -P "$(nproc)" -I {} clang-tidy --quiet {} -- "${flags[@]}" 2>&1 |
		sed '/^[0-9]* warnings\? generated\.$/d'
}

# Includes run down this list and never up. Names on one line may not include
# each other. A name is a folder of src/, or a header that lies in src/ itself.
LAYERS=(xtree join planner exact 'access sql' server index cluster 'keys settings' errors
	compat 'tree outline' storage)
# These include no header of the server.
ENGINE='tree outline storage'

lint_layers() {
	sources 'src/*.[ch]' | xargs -r awk -v layers="$(IFS=, && echo "${LAYERS[*]}")" \
		-v engine=" $ENGINE " -f scripts/lib/layers.awk
}

# The files in scripts/lib are checked as part of the scripts that source them.
lint_shell() {
	sources '*' | xargs -r awk 'FNR == 1 && /^#!.*sh$/ { print FILENAME } { nextfile }' |
		xargs -r shellcheck --check-sourced
}

lint_perl() {
	sources '*.p[lm]' | xargs -r perlcritic --quiet --profile .perlcriticrc
}

lint_python() {
	[[ -n $(sources '*.py') ]] || return 0
	sources '*.py' | xargs /usr/bin/flake8 && /usr/bin/mypy --no-error-summary
}

suite_warnings() {
	LINT_PATHS=(src)
	cd "$ROOT" && lint_warnings
}

suite_lint() {
	local linter status=0
	LINT_PATHS=("$@")
	(($#)) || LINT_PATHS=(.ci bench scripts src test)
	cd "$ROOT" || return
	export MYPY_CACHE_DIR=$WORK/mypy
	for linter in format layers warnings tidy shell perl python; do
		"lint_$linter" || { say "lint: $linter FAILED" && status=1; }
	done
	return "$status"
}
