# shellcheck shell=bash
# Installs the Debian packages that a script needs, and no cluster with them.

# What building xtree and running a server with it take.
SERVER_PACKAGES=(gcc libc6-dev make liburing-dev liblz4-dev libzstd-dev postgresql-15
	postgresql-server-dev-15 postgresql-15-postgis-3 postgresql-15-postgis-3-scripts)

# Run as root. The server's package would create and start a cluster on port
# 5432; a setting that lasts only for this call tells it not to.
apt_install() (
	local setting=/etc/postgresql-common/createcluster.d/xtree-$$.conf
	trap 'rm -f "$setting"' EXIT
	mkdir -p "${setting%/*}"
	echo 'create_main_cluster = false' >"$setting"
	export DEBIAN_FRONTEND=noninteractive NEEDRESTART_SUSPEND=1
	apt-get -qq update || echo 'Going on with the package lists at hand.' >&2
	apt-get -qq -o DPkg::Lock::Timeout=600 -o Dpkg::Use-Pty=0 install \
		--no-install-recommends --no-upgrade "$@"
)

# Install whichever are missing of the server's packages and those given.
need_packages() {
	local package missing=()
	command -v dpkg-query >/dev/null || die "this script needs Debian 12"
	for package in $(printf '%s\n' "${SERVER_PACKAGES[@]}" "$@" | awk '!seen[$0]++'); do
		[[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] ||
			missing+=("$package")
	done
	((${#missing[@]})) || return 0
	say "Installing packages: ${missing[*]}"
	if ((EUID == 0)); then
		quietly apt_install "${missing[@]}"
	else
		quietly sudo bash -c "$(declare -f apt_install)"'; apt_install "$@"' - \
			"${missing[@]}"
	fi || die "could not install the packages"
}
