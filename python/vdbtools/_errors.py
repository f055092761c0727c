"""The library's errors as Python's."""

import errno
import os
import re


class Error(Exception):
    """The base of all that vdbtools raises."""


class InvalidArgument(Error, ValueError):
    """An option is out of range, or contradicts another."""


class BadInput(Error, ValueError):
    """A file or a shape cannot be used."""


class EmptyResult(Error, ValueError):
    """The work would leave nothing; the message says why."""


# In the other order, the exception does not survive Dask's pickling.
class TooLarge(MemoryError, Error):
    """The job exceeds the memory budget or another limit."""


class IoError(Error, OSError):
    """The system refused to read or write a file."""


class NoSuchFile(IoError, FileNotFoundError):
    """A file or its folder is missing."""

    errno = errno.ENOENT


class NotPermitted(IoError, PermissionError):
    """A file may not be read or written."""

    errno = errno.EACCES


class ShapeWarning(UserWarning):
    """Something was changed or lost on the way to the result."""


def reworded(message: str) -> str:
    """With keywords and functions in place of flags and commands."""
    message = re.sub(r"; as in: vdbtools .*", "", message)
    message = re.sub(r"'vdbtools (\w+)'", r"vdbtools.\1()", message)
    if "'vdbtools " in message:
        return message
    return re.sub(r"(?<![^\s(])--([a-z][a-z-]*)", lambda flag: flag[1].replace("-", "_"), message)


def error_of(kind: str, raw: bytes) -> Error:
    message = reworded(raw.decode(errors="replace"))
    if kind == "IoError":
        for special in (NoSuchFile, NotPermitted):
            if message.endswith(os.strerror(special.errno)):
                return special(message)
    kinds = [Error, InvalidArgument, BadInput, EmptyResult, TooLarge, IoError]
    return next(known for known in kinds if known.__name__ == kind)(message)
