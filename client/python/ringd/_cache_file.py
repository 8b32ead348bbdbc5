"""The file that lets a program start while ringd is away. All of ringd's clients share its format.

After its first line come records, framed as in a backup, each a WatchResponse. Its time is when it
was last known to be current.
"""

import contextlib
import os
import secrets
import stat
import struct
import time
from typing import Iterator, Optional

from xxhash import xxh3_64_intdigest

from ._errors import CacheFileError, DamagedTableError
from ._messages import parse
from ._mirror import Mirror, State

_MAGIC = b"ringd cache "
_FORMAT = b"1"
# The length of a record's body, and its checksum.
_HEADER = struct.Struct("<IQ")


class DamagedCacheError(CacheFileError):
    """The one kind of unusable file that may be replaced."""


class CacheFile:
    def __init__(self, path: str, name: str) -> None:
        self._shown = f"cache file {path}"
        # The program may change its directory later, and a link must stay a link.
        self._path = os.path.realpath(path)
        self._name = name
        self._saved: Optional[State] = None

    def load(self) -> Optional[tuple[State, float]]:
        """The state and its age, or None if there is no file."""
        try:
            status = os.stat(self._path)
            if not stat.S_ISREG(status.st_mode):
                raise CacheFileError(f"{self._shown}: this is not a plain file")
            with open(self._path, "rb") as file:
                if not _MAGIC.startswith(file.read(len(_MAGIC))):
                    raise CacheFileError(f"{self._shown}: this is not a ringd cache")
                version, line_end, records = file.read().partition(b"\n")
        except FileNotFoundError:
            return None
        except OSError as error:
            raise CacheFileError(f"{self._shown}: {error.strerror}") from error

        mirror = Mirror(self._name)
        try:
            if line_end and not version.isdigit():
                raise DamagedTableError("the cache is damaged")
            if line_end and version != _FORMAT:
                formats = f"format {version.decode()}, and this release reads {_FORMAT.decode()}"
                raise CacheFileError(f"{self._shown}: the cache has {formats}")
            for body in _bodies(records):
                mirror.apply(parse("WatchResponse", body))
        except DamagedTableError as error:
            raise DamagedCacheError(f"{self._shown}: {error}") from None
        self._saved = mirror.state()
        if self._saved is None:
            raise CacheFileError(f'{self._shown}: this is not the cache of "{self._name}"')
        return self._saved, time.time() - status.st_mtime

    def save(self, state: State, age: float) -> None:
        times = (time.time() - age,) * 2
        if state is self._saved:
            with contextlib.suppress(OSError):
                return os.utime(self._path, times)
        temporary = f"{self._path}.{secrets.token_hex(6)}.tmp"
        try:
            with open(temporary, "xb") as file:
                file.writelines(_pieces(state))
                file.flush()
                with contextlib.suppress(FileNotFoundError):
                    os.chmod(temporary, stat.S_IMODE(os.stat(self._path).st_mode))
                os.fsync(file.fileno())
            os.utime(temporary, times)
            os.replace(temporary, self._path)
        except OSError as error:
            with contextlib.suppress(OSError):
                os.remove(temporary)
            raise CacheFileError(f"{self._shown} cannot be written: {error.strerror}") from None
        self._saved = state


def _pieces(state: State) -> Iterator[bytes]:
    yield _MAGIC + _FORMAT + b"\n"
    checksum = 0
    for body in [*(message.SerializeToString() for message in state.as_messages()), b""]:
        checksum = xxh3_64_intdigest(body, checksum)
        yield _HEADER.pack(len(body), checksum)
        yield body


def _bodies(records: bytes) -> Iterator[bytes]:
    start = checksum = 0
    while len(records) - start >= _HEADER.size:
        size, stated = _HEADER.unpack_from(records, start)
        start += _HEADER.size + size
        if start > len(records):
            break
        body = records[start - size : start]
        checksum = xxh3_64_intdigest(body, checksum)
        if checksum != stated or (not body and start < len(records)):
            raise DamagedTableError("the cache is damaged")
        if not body:
            return
        yield body
    raise DamagedTableError("the cache is cut short")
