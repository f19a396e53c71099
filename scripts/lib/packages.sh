# shellcheck shell=bash
# Installs the Debian packages that a script needs, and no cluster with them.

COMPILER_PACKAGES=(gcc libc6-dev liburing-dev libicu-dev liblz4-dev libzstd-dev)

# What building xtree and running the distribution's server take; @ stands for
# the major version.
SERVER_PACKAGES=("${COMPILER_PACKAGES[@]}" make postgresql-@ postgresql-server-dev-@
	postgresql-@-postgis-3 postgresql-@-postgis-3-scripts)

has_apt() {
	command -v apt-get >/dev/null && command -v dpkg-query >/dev/null
}

is_installed() {
	[[ $(dpkg-query -W -f '${db:Status-Status}' "$1" 2>/dev/null) == installed* ]]
}

# as_root FUNCTION ARGUMENT...
as_root() {
	if ((EUID == 0)); then
		"$@"
	else
		sudo bash -c "$(declare -f "$1")"'; "$@"' - "$@"
	fi
}

apt_update() {
	apt-get -qq update || echo 'Going on with the package lists at hand.' >&2
}

# The server's package would create and start a cluster on port 5432; a setting
# that lasts only for this call tells it not to.
apt_install() (
	local setting=/etc/postgresql-common/createcluster.d/xtree-$$.conf
	trap 'rm -f "$setting"' EXIT
	mkdir -p "${setting%/*}"
	echo 'create_main_cluster = false' >"$setting"
	export DEBIAN_FRONTEND=noninteractive NEEDRESTART_SUSPEND=1
	apt-get -y -q -o DPkg::Lock::Timeout=600 -o Dpkg::Use-Pty=0 -o APT::Status-Fd=3 install \
		--no-install-recommends --no-upgrade "$@" 3>&1
)

# Read apt's output with its status lines, and print a line for each tenth of the
# download and of the installation. The rest of the output goes to the file $1.
show_apt_progress() {
	local line phase percent last=
	while IFS= read -r line; do
		case $line in
		dlstatus:*) phase=downloaded ;;
		pmstatus:*) phase=installed ;;
		*) printf '%s\n' "$line" >>"$1" && continue ;;
		esac
		[[ $line =~ :([0-9]+)\.[0-9]+: ]] || continue
		percent=$((BASH_REMATCH[1] / 10 * 10))
		((percent == 0)) || [[ $last == "$phase $percent" ]] ||
			printf '   %s %d%%\n' "$phase" "$percent" >&2
		last="$phase $percent"
	done
}

# Print how many megabytes installing the packages given would download.
download_megabytes() {
	apt-get -qq --print-uris install --no-install-recommends --no-upgrade "$@" 2>/dev/null |
		awk '/^\047/ { bytes += $3 } END { printf "%d", (bytes + 999999) / 1000000 }'
}

# Install whichever are missing of the packages given.
need_packages() {
	local package log missing=()
	if ! has_apt; then
		say "This system has no apt; going on as if it had these Debian packages' files: $*"
		return
	fi
	for package in $(printf '%s\n' "$@" | awk '!seen[$0]++'); do
		is_installed "$package" || missing+=("$package")
	done
	((${#missing[@]})) || return 0
	quietly as_root apt_update || die "could not run apt-get as root to install ${missing[*]}"
	say "Installing packages, $(download_megabytes "${missing[@]}") MB to download: ${missing[*]}"
	log=$(mktemp)
	if ! as_root apt_install "${missing[@]}" 2>&1 | show_apt_progress "$log"; then
		cat "$log" >&2
		rm "$log"
		die "could not install the packages"
	fi
	rm "$log"
}

# Install those of the packages given that apt offers.
want_packages() {
	local package offered=()
	has_apt || return 0
	for package; do
		[[ $(LC_ALL=C apt-cache policy "$package" 2>/dev/null) != *'Candidate: '[0-9]* ]] ||
			offered+=("$package")
	done
	((${#offered[@]} == 0)) || need_packages "${offered[@]}"
}

# Print the major version that the package "postgresql" stands for, if apt knows it.
offered_major() {
	apt-cache depends postgresql 2>/dev/null | sed -n 's/^ *Depends: postgresql-\([0-9]*\)$/\1/p'
}

# Print the major version of the distribution's PostgreSQL: the latest supported
# one that is installed, or else the one that apt offers.
distribution_major() {
	local major=
	if has_apt; then
		for major in $(printf '%s\n' "${!POSTGIS_FOR[@]}" | sort -rn); do
			! is_installed "postgresql-$major" || { echo "$major" && return; }
		done
		[[ -n $(offered_major) ]] || quietly as_root apt_update
		major=$(offered_major)
	fi
	[[ -n $major && -v POSTGIS_FOR[$major] ]] ||
		die "apt offers no PostgreSQL 15 to 18 on this system, so either add --postgres 18" \
			"to take one from conda-forge, or install one with its headers, PostGIS, gcc and" \
			"make, and set PG_CONFIG to its pg_config"
	echo "$major"
}
