"""Prints as a printer gets them, and their faults. Nothing here shares code with the slicer."""

import struct
import zipfile
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage
from scipy.sparse import coo_array, csgraph

# The header of a .goo, field by field as Elegoo's specification lists them.
GOO_HEADER = """
    version 4s  magic 8s  software 32s  software_version 24s  time 24s  printer 32s  type 32s  profile 32s
    antialiasing H  grey_level H  blur H  small 26912s  after_small 2s  big 168200s  after_big 2s  layers I
    width H  height H  mirror_x ?  mirror_y ?  size_x f  size_y f  size_z f  thickness f  exposure f
    delay_mode ?  off_time f  bottom_before_lift f  bottom_after_lift f  bottom_after_retract f
    before_lift f  after_lift f  after_retract f  bottom_exposure f  bottom_layers I  bottom_lift f
    bottom_lift_speed f  lift f  lift_speed f  bottom_retract f  bottom_retract_speed f  retract f
    retract_speed f  second_stages 32s  bottom_pwm H  pwm H  advanced ?  seconds I  volume f  weight f
    price f  currency 8s  offset I  eight_bits ?  transition_layers H
"""
GOO_LAYER = """
    pause H  pause_z f  z f  exposure f  off_time f  before_lift f  after_lift f  after_retract f  lift f
    lift_speed f  second_lift 8s  retract f  retract_speed f  second_retract 8s  pwm H  delimiter 2s  size I
"""


def unpacked(fields, content, offset):
    words = fields.split()
    layout = struct.Struct(">" + "".join(words[1::2]))
    return dict(zip(words[::2], layout.unpack_from(content, offset), strict=True)), offset + layout.size


def goo_runs(data):
    """The greys and the lengths of a layer's chunks."""
    assert data[0] == 0x55
    assert data[-1] == ~sum(data[1:-1]) & 255
    greys, lengths, at, grey = [], [], 1, 0
    while at < len(data) - 1:
        kind, form, low = data[at] >> 6, data[at] >> 4 & 3, data[at] & 15
        at += 1
        if kind == 2:
            grey += -low if form & 2 else low
            length, at = (data[at], at + 1) if form & 1 else (1, at)
        else:
            grey, at = (data[at], at + 1) if kind == 1 else (255 * (kind == 3), at)
            length, at = int.from_bytes(data[at : at + form], "big") << 4 | low, at + form
        greys.append(grey)
        lengths.append(length)
    return np.array(greys, np.uint8), lengths


class Goo:
    def __init__(self, path):
        content = Path(path).read_bytes()
        self.header, at = unpacked(GOO_HEADER, content, 0)
        assert at == self.header["offset"] == 195_477
        self.settings, self.data = [], []
        for _ in range(self.header["layers"]):
            settings, at = unpacked(GOO_LAYER, content, at)
            end = at + settings["size"]
            assert settings["delimiter"] == content[end : end + 2] == b"\r\n"
            self.settings.append(settings)
            self.data.append(content[at:end])
            at = end + 2
        assert content[at:] == bytes.fromhex("00000007000000444c5000")

    def preview(self, name):
        pixels = np.frombuffer(self.header[name], ">u2")
        rgb = np.stack([pixels >> 11 << 3, (pixels >> 5 & 63) << 2, (pixels & 31) << 3], axis=-1)
        return rgb.astype(np.uint8).reshape(round(len(pixels) ** 0.5), -1, 3)

    def pictures(self):
        for data in self.data:
            yield np.repeat(*goo_runs(data)).reshape(self.header["height"], self.header["width"])


def pictures_of(path):
    """From a .goo, an .sl1 or a folder, one at a time."""
    path = Path(path)
    if path.suffix == ".goo":
        yield from Goo(path).pictures()
    elif path.is_dir():
        yield from (np.array(Image.open(one)) for one in sorted(path.glob("*.png")))
    else:
        with zipfile.ZipFile(path) as archive:
            for name in sorted(archive.namelist()):
                if name.endswith(".png") and "/" not in name:
                    yield np.array(Image.open(archive.open(name)))


@dataclass
class Faults:
    islands: list = field(default_factory=list)  # The layer and the pixels of each, however small.
    cups: list = field(default_factory=list)  # The voxels of each.


def shut_in(dark, was_dark, was_shut, held):
    """Labels the space in a layer that has no way out through it or the layers below, and counts its voxels.

    `was_shut` and `held` are that of the layer below. It also returns the voxels of the cups that have ended.
    """
    spaces, count = ndimage.label(dark)
    # Node 0 is the open air, then come the old cups, and then this layer's spaces.
    touching = dark & was_dark & ((was_shut > 0) | (spaces != spaces[0, 0]))
    links = np.unique(was_shut[touching] * (count + 1) + spaces[touching])
    old, new = np.append(links // (count + 1), 0), len(held) + np.append(links % (count + 1), spaces[0, 0])
    size = len(held) + count + 1
    _, piece = csgraph.connected_components(coo_array((np.ones(len(old)), (old, new)), (size, size)))
    of_space = np.where(piece[len(held) :] == piece[0], 0, piece[len(held) :] + 1)
    of_space[0] = 0
    goes_on = np.isin(piece[: len(held)] + 1, of_space)
    voxels = np.bincount(of_space, np.bincount(spaces.ravel()), size + 1)
    voxels += np.bincount(piece[: len(held)] + 1, held * goes_on, size + 1)
    names, numbers = np.unique(of_space, return_inverse=True)
    return numbers[spaces], voxels[names] * (names > 0), held[1:][~goes_on[1:]]


def faults_in(pictures):
    """An island is a lit region with none under it. A cup is space that has had no way to the edge so far."""
    faults, held = Faults(), np.zeros(1)
    below = shut = None
    for index, picture in enumerate(pictures):
        lit = np.pad(picture > 127, 1)
        if index == 0:  # The plate is under all of it.
            below, shut = np.ones_like(lit), np.zeros(lit.shape, int)
        used = lit if index == 0 else lit | below
        if not used.any():
            continue
        rows, columns = np.flatnonzero(used.any(axis=1)), np.flatnonzero(used.any(axis=0))
        window = np.s_[rows[0] - 1 : rows[-1] + 2, columns[0] - 1 : columns[-1] + 2]
        regions, count = ndimage.label(lit[window])
        carried = np.bincount(regions[below[window]], minlength=count + 1)
        for island in np.flatnonzero(carried[1:] == 0) + 1:
            faults.islands.append((index, int((regions == island).sum())))
        shut[window], held, ended = shut_in(~lit[window], ~below[window], shut[window], held)
        faults.cups += list(ended)
        below = lit
    faults.cups += list(held[1:])
    return faults
