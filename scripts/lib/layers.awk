# Reports each #include of src/ that runs up the layers or across one, and each
# server header in the engine. lint.sh sets the variables layers and engine.

function layer_of(path) {
	sub(/[\/.].*/, "", path)
	return path
}

function is_ours(header, line, found) {
	found = (getline line < ("src/" header)) >= 0
	close("src/" header)
	return found
}

function complain(text) {
	printf "%s:%d: %s\n", FILENAME, FNR, text
	failed = 1
}

BEGIN {
	for (i = split(layers, lines, ","); i > 0; i--)
		for (j = split(lines[i], names, " "); j > 0; j--)
			depth[names[j]] = i
}

FNR == 1 {
	own = layer_of(substr(FILENAME, length("src/") + 1))
	if (!(own in depth))
		complain(own " is in no layer")
}

/^#[ \t]*include "/ {
	split($0, quoted, "\"")
	other = layer_of(quoted[2])
	if (!is_ours(quoted[2])) {
		if (index(engine, " " own " "))
			complain("the engine includes the server's " quoted[2])
	} else if (other != own && depth[other] <= depth[own])
		complain(quoted[2] " is not below " own)
}

END { exit failed }
