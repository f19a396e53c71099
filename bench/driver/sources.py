"""Real data from Debian's packages, as lines for COPY.

Shorelines and rivers are GSHHG's (Paul Wessel and Walter H. F. Smith); the
images are Fashion-MNIST's (Zalando Research); countries and provinces are
Natural Earth's.
"""

import gzip
import os
import sqlite3
import struct
import subprocess
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from .session import Failure

FASHION_MNIST = "/usr/share/datasets/fashion-mnist"
IMAGE_HEADER = 16  # bytes before the first image
IMAGE_SIDE = 28
CELL_SIDE = 7  # an image is averaged to 4 by 4 cells

POINT_PREFIX = "0101000020E6100000"  # extended WKB: little-endian, point, SRID 4326

# A GeoPackage geometry is a header, one of these envelopes, and WKB.
GEOPACKAGE_HEADER = 8
GEOPACKAGE_ENVELOPES = (0, 32, 48, 48, 64)
SPATIALITE_HEADER = 38


def vertices(*features: str, one_piece_in: int = 1) -> Iterator[str]:
    """Yield (id, piece, point) for each vertex that `gmt coast` gives.

    A sample keeps whole pieces of line, so that it is as dense as the whole.
    """
    pack = struct.Struct("<dd").pack
    row = piece = 0
    with subprocess.Popen(["gmt", "coast", "-Rd", "-M", *features],
                          stdout=subprocess.PIPE) as gmt:
        assert gmt.stdout
        for line in gmt.stdout:
            if line.startswith((b">", b"#")):
                piece += 1
            elif piece % one_piece_in == 0:
                x, y = line.split()
                row += 1
                yield f"{row}\t{piece}\t{POINT_PREFIX}{pack(float(x), float(y)).hex()}\n"
    if gmt.returncode != 0:
        raise Failure("gmt coast failed")


def garments(part: str, count: int) -> Iterator[str]:
    """Yield (id, cube of 16 dimensions) for the first images of "train" or "t10k"."""
    corners = range(0, IMAGE_SIDE, CELL_SIDE)
    cells = [[(top + line) * IMAGE_SIDE + left for line in range(CELL_SIDE)]
             for top in corners for left in corners]
    with gzip.open(f"{FASHION_MNIST}/{part}-images-idx3-ubyte.gz") as file:
        file.read(IMAGE_HEADER)
        for row in range(1, count + 1):
            image = file.read(IMAGE_SIDE ** 2)
            means = (sum(sum(image[at:at + CELL_SIDE]) for at in cell) / CELL_SIDE ** 2
                     for cell in cells)
            yield f"{row}\t({','.join(map(str, means))})\n"


def has_world_map() -> bool:
    return "XTREE_WORLD_MAP" in os.environ


def multipolygon_wkb(blob: bytes) -> bytes:
    """Debian 13's map has two countries in SpatiaLite's format.

    That is WKB with a mark in place of each byte order, and one more at the end.
    """
    if blob.startswith(b"GP"):
        return blob[GEOPACKAGE_HEADER + GEOPACKAGE_ENVELOPES[blob[3] >> 1 & 7]:]
    wkb = bytearray(blob[SPATIALITE_HEADER:-1])
    wkb[0] = blob[1]
    at = 9  # after byte order, type and count
    while at < len(wkb):
        wkb[at] = blob[1]
        rings, = struct.unpack_from("<I", wkb, at + 5)
        at += 9
        for _ in range(rings):
            at += 4 + 16 * struct.unpack_from("<I", wkb, at)[0]
    return bytes(wkb)


def regions(layer: str) -> Iterator[str]:
    """Yield (id, name, multipolygon) for "countries" or "states_provinces"."""
    if not has_world_map():
        raise Failure("this needs Natural Earth's map")
    address = Path(os.environ["XTREE_WORLD_MAP"]).as_uri() + "?immutable=1"
    with closing(sqlite3.connect(address, uri=True)) as world:
        for row, name, blob in world.execute(f"SELECT fid, name, geom FROM {layer}"):
            yield f"{row}\t{name or ''}\tSRID=4326;{multipolygon_wkb(blob).hex()}\n"
