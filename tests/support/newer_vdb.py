"""A .vdb as OpenVDB 13 writes it, put together byte by byte."""

import struct
import zlib

import numpy as np

BACKGROUND = 3


def text(words):
    return struct.pack("<I", len(words)) + words.encode()


def bits(flags):
    return np.packbits(flags, bitorder="little").tobytes()


def record(values, zipped):
    """Voxels at the background, of either sign, are inactive. If both occur, a mask picks the positive."""
    active = np.abs(values) < BACKGROUND
    stored = values[active].astype("<f2").tobytes()
    packed = zlib.compress(stored) if stored else b""
    data = struct.pack("<q", len(packed)) + packed if zipped else stored
    mode = b"\3" + bits(values >= BACKGROUND) if values.min() <= -BACKGROUND else b"\0"
    return bits(active) + mode + data


def tree_of_halves(values, zipped):
    """Of a cube of whole leaves at the origin."""
    count = len(values) // 8
    leaves = values.reshape(count, 8, count, 8, count, 8).transpose(0, 2, 4, 1, 3, 5).reshape(-1, 512)
    children = np.zeros((16, 16, 16), bool)
    children[:count, :count, :count] = True
    tree = struct.pack("<ie2I3i", 1, BACKGROUND, 0, 1, 0, 0, 0)
    for mask in (np.arange(32**3) == 0, children.ravel()):
        tree += bits(mask) + record(np.full(len(mask), BACKGROUND), zipped)
    tree += b"".join(bits(np.abs(leaf) < BACKGROUND) for leaf in leaves)
    return tree + b"".join(record(leaf, zipped) for leaf in leaves)


def newer_vdb(values, zipped=False, grids=(("surface", "half"),)):
    """Each of the grids, which are names and types, has those values as halves."""
    file = struct.pack("<q3I?", 0x56444220, 225, 13, 0, True) + b"00000000-0000-0000-0000-000000000000"
    file += struct.pack("<2I", 0, len(grids))
    for name, kind in grids:
        body = struct.pack("<2I", 3 if zipped else 2, 2)
        body += b"".join(
            text(key) + text("string") + text(value)
            for key, value in [("class", "level set"), ("name", name)]
        )
        body += text("UniformScaleMap") + struct.pack("<15d", *[1] * 12, *[0.5] * 3)
        body += tree_of_halves(np.clip(values, -BACKGROUND, BACKGROUND), zipped)
        file += text(name) + text(f"Tree_{kind}_5_4_3") + text("")
        start = len(file) + 24
        file += struct.pack("<3q", start, start, start + len(body)) + body
    return file
