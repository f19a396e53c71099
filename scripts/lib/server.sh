# shellcheck shell=bash
# Chooses the PostgreSQL to build for: one from conda-forge (--postgres N), the
# one that PG_CONFIG names, or else the distribution's own.

# The supported major versions, each with the PostGIS taken from conda-forge.
declare -A POSTGIS_FOR=([15]=3.4 [16]=3.4 [17]=3.5 [18]=3.6)

CONDA_MAJOR=  # the argument of --postgres
ARGUMENTS=()  # the script's other arguments
SERVER_MAJOR= # set by choose_server, as is PG_CONFIG

# The server's user must be able to read the cache, and root's home is closed to it.
if ((EUID == 0)); then
	CACHE=${XTREE_CACHE:-/var/cache/xtree}
else
	CACHE=${XTREE_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/xtree}
fi

# Take --postgres N out of a script's arguments, and leave the rest in ARGUMENTS.
take_server_option() {
	while (($#)); do
		case $1 in
		--postgres=*) set -- --postgres "${1#*=}" "${@:2}" && continue ;;
		--postgres)
			[[ ${2:-} =~ ^[0-9]+$ && -v POSTGIS_FOR[$2] ]] ||
				die "--postgres needs a major version from 15 to 18"
			CONDA_MAJOR=$2
			shift
			;;
		*) ARGUMENTS+=("$1") ;;
		esac
		shift
	done
}

# major_of PG_CONFIG
major_of() {
	"$1" --version | sed -E 's/^PostgreSQL ([0-9]+).*/\1/'
}

has_postgis() {
	[[ -e $("$1" --sharedir)/extension/postgis.control ]]
}

# Print the pg_config of conda-forge's PostgreSQL $1, which the first call installs.
conda_pg_config() (
	local prefix=$CACHE/postgresql-$1 compiler=linux-64 run=env
	[[ $(uname -m) != aarch64 ]] || compiler=linux-aarch64
	mkdir -p "$CACHE" || die "cannot make $CACHE; set XTREE_CACHE to another directory"
	exec 9>"$prefix.lock" && flock 9 || exit
	if [[ ! -e $prefix/.complete ]]; then
		command -v micromamba >/dev/null ||
			die "--postgres needs micromamba on the PATH; it is a single program, so unpack" \
				"bin/micromamba from conda-forge's package micromamba into /usr/local," \
				"or follow \"Micromamba Installation\" in the Mamba project's manual"
		say "Installing PostgreSQL $1, PostGIS ${POSTGIS_FOR[$1]} and a compiler from" \
			"conda-forge in $prefix (about 230 MB to download, once)"
		rm -rf "$prefix"
		# On a terminal micromamba shows its progress; in a log it would only be long.
		[[ -t 2 ]] || run=quietly
		"$run" micromamba create --yes --prefix "$prefix" --override-channels \
			--channel conda-forge "postgresql=$1" "postgis=${POSTGIS_FOR[$1]}" \
			"gcc_$compiler" "sysroot_$compiler=2.17" liburing lz4-c zstd >&2 ||
			die "micromamba could not install PostgreSQL $1"
		touch "$prefix/.complete"
	fi
	echo "$prefix/bin/pg_config"
)

# Give this shell what the server of PG_CONFIG needs in order to run.
enter_server_environment() {
	local prefix
	prefix=$(dirname "$("$PG_CONFIG" --bindir)")
	[[ -d $prefix/conda-meta ]] || return 0
	export PROJ_DATA=$prefix/share/proj PROJ_NETWORK=OFF
}

is_distribution_server() {
	[[ $PG_CONFIG == /usr/lib/postgresql/* ]]
}

# Set PG_CONFIG and SERVER_MAJOR, and install the server and the packages given.
choose_server() {
	if [[ -n $CONDA_MAJOR ]]; then
		PG_CONFIG=$(conda_pg_config "$CONDA_MAJOR") || exit
	elif [[ -n $CALLER_PG_CONFIG ]]; then
		PG_CONFIG=$("$CALLER_PG_CONFIG" --bindir 2>/dev/null || true)/pg_config
		[[ -x $PG_CONFIG ]] ||
			die "PG_CONFIG=$CALLER_PG_CONFIG is not the pg_config of an installed server"
	else
		SERVER_MAJOR=$(distribution_major) || exit
		PG_CONFIG=/usr/lib/postgresql/$SERVER_MAJOR/bin/pg_config
	fi
	[[ -n $SERVER_MAJOR ]] || SERVER_MAJOR=$(major_of "$PG_CONFIG")
	[[ -v POSTGIS_FOR[$SERVER_MAJOR] ]] ||
		die "xtree needs PostgreSQL 15 to 18, and $PG_CONFIG is of $SERVER_MAJOR"

	if is_distribution_server; then
		need_packages "${SERVER_PACKAGES[@]//@/$SERVER_MAJOR}" "$@"
	else
		# postgresql-common makes the user postgres.
		((EUID != 0)) || id postgres &>/dev/null || set -- postgresql-common "$@"
		need_packages make "$@"
	fi
	has_postgis "$PG_CONFIG" || die "the server of $PG_CONFIG has no PostGIS"
	((EUID != 0)) || id postgres &>/dev/null ||
		die "PostgreSQL does not run as root: be another user, or make the user postgres"
	"${AS_SERVER[@]}" test -x "$PG_CONFIG" || die "the server's user cannot reach $PG_CONFIG"
	enter_server_environment
}

# Print the pg_config of the latest earlier major version that is installed
# beside the chosen server with PostGIS, such as .../postgresql-17 beside
# .../postgresql-18. Print nothing if there is none.
earlier_pg_config() {
	local major other
	[[ $PG_CONFIG == *"$SERVER_MAJOR"/bin/pg_config ]] || return 0
	for ((major = SERVER_MAJOR - 1; major >= 15; major--)); do
		other=${PG_CONFIG%"$SERVER_MAJOR"/bin/pg_config}$major/bin/pg_config
		if [[ -x $other ]] && has_postgis "$other" &&
			[[ -e $("$other" --includedir-server)/postgres.h ]]; then
			echo "$other"
			return
		fi
	done
}
