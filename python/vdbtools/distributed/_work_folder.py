"""The hidden folder beside an output, through which the processes of a job pass their files."""

import contextlib
import fcntl
import glob
import os
import shutil
import socket
import tempfile
from collections.abc import Iterator
from pathlib import Path

from .._errors import error_of


def _remove(folder: Path) -> None:
    """Renaming it first keeps shares that are still running from adding to it."""
    gone = folder.with_suffix(".gone")
    with contextlib.suppress(OSError):
        folder.rename(gone)
    shutil.rmtree(gone, ignore_errors=True)


def _remove_abandoned(parent: Path, prefix: str) -> None:
    """A client holds its folder's lock for as long as it lives. Locks may not reach other machines."""
    for lock in parent.glob(f"{glob.escape(prefix)}*.part/lock"):
        with contextlib.suppress(OSError), lock.open("r+") as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            _remove(lock.parent)


@contextlib.contextmanager
def work_folder(output: Path) -> Iterator[Path]:
    """It goes at the end; or if the client is killed, with this machine's next job in the same place."""
    prefix = f".vdbtools-{socket.gethostname()}@"
    _remove_abandoned(output.parent, prefix)
    try:
        folder = Path(tempfile.mkdtemp(prefix=prefix, suffix=".part", dir=output.parent))
    except OSError as error:
        raise error_of("IoError", os.fsencode(f"{output}: cannot be written: {error.strerror}")) from None
    try:
        # Workers may be other users of the output's folder.
        folder.chmod(output.parent.stat().st_mode & 0o3777)
        with (folder / "unlocked").open("w") as lock:
            with contextlib.suppress(OSError):
                fcntl.flock(lock, fcntl.LOCK_EX)
                (folder / "unlocked").rename(folder / "lock")
            yield folder
    finally:
        _remove(folder)
