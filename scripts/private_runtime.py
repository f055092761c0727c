"""Gives binaries copies of their own of some libraries that manylinux expects from the system.

conda-forge's libraries need a later libstdc++ than an older system has, and a minimal system has no X11 for
Open CASCADE. Under other names, auditwheel bundles these like any library.

A process may load the system's libstdc++ too, and the two must not mix. So ours also gets other names for its
symbol versions, and no symbol remains unique, which would make it one for the whole process.

Exceptions must go through one unwinder, so all keep the system's libgcc_s. Only a library that needs its
later arithmetic, as Highway does for half floats, links a copy of ours, which is searched after the system's.
"""

import io
import re
import shutil
import struct
import subprocess
from pathlib import Path

from elftools.elf.elffile import ELFFile
from elftools.elf.hash import ELFHashTable

LIBGCC = "libgcc_s.so.1"
RENAMED = ["libstdc++.so.6", "libX11.so.6", "libexpat.so.1", "libz.so.1"]
# Strings are changed in place, so they keep their lengths.
VERSIONS = {"GLIBCXX_": "VDBTCXX_", "CXXABI_": "VDBABI_", "GCC_1": "VDB_1"}
GLOBAL, UNIQUE = 1, 10


def own_name(library: str) -> str:
    return library.replace("lib", "libvdbtools_", 1) if library in [*RENAMED, LIBGCC] else library


def libraries_of(binary: Path, environment: Path) -> dict[str, Path]:
    """Those that it loads from the environment, by name."""
    listed = subprocess.check_output(
        ["ldd", binary], text=True, env={"LD_LIBRARY_PATH": f"{environment}/lib"}
    )
    found = {name: Path(path).resolve() for name, path in re.findall(r"(\S+) => (/.*) \(0x", listed)}
    return {name: path for name, path in found.items() if path.is_relative_to(environment.resolve())}


def version_records(elf: ELFFile) -> list[tuple[str, int, int]]:
    """Each version's name, that name's offset in the string table, and the offset of its hash in the file."""
    records = []
    for section in elf.iter_sections("SHT_GNU_verdef"):
        place = section["sh_offset"]
        for version, names in section.iter_versions():
            name = next(names)
            records.append((name.name, name["vda_name"], place + 8))
            place += version["vd_next"]
    for section in elf.iter_sections("SHT_GNU_verneed"):
        place = section["sh_offset"]
        for library, names in section.iter_versions():
            at = place + library["vn_aux"]
            for name in names:
                records.append((name.name, name["vna_name"], at))
                at += name["vna_next"]
            place += library["vn_next"]
    return records


def isolate_symbols(binary: Path) -> list[str]:
    """Returns the names that its symbol versions had."""
    data = bytearray(binary.read_bytes())
    elf = ELFFile(io.BytesIO(data))
    strings, symbols = (elf.get_section_by_name(name) for name in (".dynstr", ".dynsym"))
    records = version_records(elf)
    for name, name_at, hash_at in records:
        for theirs, ours in VERSIONS.items():
            if name.startswith(theirs):
                struct.pack_into(f"{len(ours)}s", data, strings["sh_offset"] + name_at, ours.encode())
                struct.pack_into("<I", data, hash_at, ELFHashTable.elf_hash(name.replace(theirs, ours)))
    # A symbol's fifth byte has its binding in the upper half.
    for at in range(
        symbols["sh_offset"] + 4, symbols["sh_offset"] + symbols["sh_size"], symbols["sh_entsize"]
    ):
        if data[at] >> 4 == UNIQUE:
            data[at] = GLOBAL << 4 | data[at] & 15
    binary.write_bytes(data)
    return [name for name, _, _ in records]


def make_private(binaries: list[Path], environment: Path, folder: Path) -> set[Path]:
    """Copies the binaries' libraries into the folder, and binds all to each other. Returns the originals."""
    libraries = {name: path for one in binaries for name, path in libraries_of(one, environment).items()}
    folder.mkdir(parents=True)
    copies = [Path(shutil.copy(path, folder / own_name(name))) for name, path in libraries.items()]
    for binary in binaries + copies:
        subprocess.run(["strip", "--strip-unneeded", binary], check=True)
        needs_later_libgcc = any(name.startswith("GCC_1") for name in isolate_symbols(binary))
        names = [*RENAMED, LIBGCC] if needs_later_libgcc else RENAMED
        renaming = [word for name in names for word in ("--replace-needed", name, own_name(name))]
        subprocess.run(["patchelf", "--remove-rpath", *renaming, binary], check=True)
    return set(libraries.values())
