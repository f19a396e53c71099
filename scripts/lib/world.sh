# shellcheck shell=bash
# What whole jobs are measured with. Each function exports a variable for
# bench/driver if the files can be had, and keeps those files in CACHE.

WORLD_MAP=usr/share/qgis/resources/data/world_map.gpkg

# Installing qgis-common would bring in much of QGIS, so only one file is unpacked.
unpack_world_map() (
	local directory
	mkdir -p "$CACHE" && directory=$(mktemp -d -p "$CACHE") && cd "$directory" || exit
	trap 'rm -rf "$directory"' EXIT
	say "Unpacking Natural Earth's map from qgis-common (about 25 MB to download, once)"
	apt-cache show qgis-common &>/dev/null || quietly as_root apt_update
	quietly apt-get -qq download qgis-common &&
		dpkg-deb --fsys-tarfile ./*.deb | tar -xO "./$WORLD_MAP" >map && mv map "$1"
)

# XTREE_WORLD_MAP is the GeoPackage of countries and provinces. The caller may set it.
find_world_map() {
	local map=${XTREE_WORLD_MAP:-$CACHE/${WORLD_MAP##*/}}
	map=$(realpath -m "$map")
	unset XTREE_WORLD_MAP
	if [[ -e $map ]] || { has_apt && unpack_world_map "$map"; }; then
		export XTREE_WORLD_MAP=$map
	else
		say "Going on without Natural Earth's map; set XTREE_WORLD_MAP to QGIS's ${WORLD_MAP##*/}"
	fi
}

install_shapely() (
	command -v micromamba >/dev/null && mkdir -p "$CACHE" || exit
	exec 9>"$1.lock" && flock 9 || exit
	[[ ! -e $1/.complete ]] || exit 0
	say "Installing Shapely from conda-forge in $1 (about 100 MB to download, once)"
	rm -rf "$1"
	quietly micromamba create --yes --prefix "$1" --override-channels --channel conda-forge \
		'shapely>=2' && touch "$1/.complete"
)

# XTREE_SHAPELY is a Python that has Shapely 2.
find_shapely() {
	local prefix=$CACHE/shapely
	unset XTREE_SHAPELY
	if [[ -e $prefix/.complete ]] || install_shapely "$prefix"; then
		export XTREE_SHAPELY=$prefix/bin/python
	else
		say "Going on without Shapely, which micromamba would take from conda-forge"
	fi
}
