"""Compressed files and archives."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import IO

from tretf._plain_text import quote
from tretf.data import limits
from tretf.data.reading.cells import fold
from tretf.errors import InputError

_MOST_LAYERS = 4
_LITTER = re.compile(r"(?:^|/)(?:__MACOSX/|\.[^/.]|Thumbs\.db$)")
_ABOUT = re.compile(r"read_?me|licen[cs]e|metada|citation|\.(?:pdf|html?|md|docx?|xml|png|jpe?g|names)$", re.I)


def _zstandard(file: IO[bytes]) -> IO[bytes]:
    import pyarrow as pa

    return pa.CompressedInputStream(file, "zstd")


_COMPRESSIONS: dict[str, tuple[bytes, Callable[..., IO[bytes] | io.BufferedIOBase]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh\d1AY&SY", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
    "Zstandard": (rb"\x28\xb5\x2f\xfd", _zstandard),
}


def unpack(data: bytes, member: str | None, notes: list[str]) -> tuple[bytes, str | None]:
    """The file inside any layers of compression and archiving, and `member` if no archive had a use for it.

    An xlsx workbook, though a zip, is left whole.
    """
    for _ in range(_MOST_LAYERS):
        form = next((form for form, (mark, _) in _COMPRESSIONS.items() if re.match(mark, data)), None)
        if form:
            with _unpacking(f"The {form} file is damaged"), _COMPRESSIONS[form][1](io.BytesIO(data)) as file:
                data = _limited(file)
        elif data[257:262] == b"ustar" and b"\0" in data[:257]:
            data, member = _from_tar(data, member, notes), None
        elif data.startswith((b"PK\x03\x04", b"PK\x05\x06")) and (inner := _from_zip(data, member, notes)) is not None:
            data, member = inner, None
        else:
            return data, member
    raise InputError("The file is an archive inside too many others. Unpack it, and give the file inside.")


@contextmanager
def _unpacking(failure: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # each library raises many unrelated types on a damaged file
        raise InputError(f"{failure} ({error}). Fetch or save it again.") from error


def _limited(file: IO[bytes] | io.BufferedIOBase) -> bytes:
    data = file.read(limits.MAX_BYTES + 1)
    limits.check_bytes(len(data))
    return data


def _from_tar(data: bytes, member: str | None, notes: list[str]) -> bytes:
    with _unpacking("The tar archive is damaged"), tarfile.open(fileobj=io.BytesIO(data)) as archive:
        file = archive.extractfile(_choose([entry.name for entry in archive if entry.isfile()], member, notes))
        return _limited(file) if file else b""


def _from_zip(data: bytes, member: str | None, notes: list[str]) -> bytes | None:
    with _unpacking("Cannot read the file as xlsx or zip"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = [entry.filename for entry in archive.infolist() if not entry.is_dir()]
        if "xl/workbook.bin" in names or {"mimetype", "content.xml"} <= set(names):
            raise InputError("This is an .ods or .xlsb file. Open it in a spreadsheet program, and save it as .xlsx.")
        if "[Content_Types].xml" in names:
            return None
        entry = archive.getinfo(_choose(names, member, notes))
        if entry.flag_bits & 1 or entry.compress_type not in (0, 8, 12, 14):
            raise InputError("The zip archive has a password or a rare compression. Unpack it, and give the file.")
        with archive.open(entry) as file:
            return _limited(file)


def _choose(names: list[str], member: str | None, notes: list[str]) -> str:
    names = [name for name in names if not _LITTER.search(name)]
    if not names:
        raise InputError("The archive is empty. Give a file with one value on each row.")
    if member is None:
        chosen = [name for name in names if not _ABOUT.search(name)] or names
        chosen = [name for name in chosen if not name.lower().endswith(".json")] or chosen
        if len(chosen) == 1 < len(names):
            notes.append(f"Read {quote(chosen[0])} from the archive. For another file, give --member.")
    else:
        chosen = [name for name in names if name == member]
        chosen = chosen or [name for name in names if fold(member) in (fold(name), fold(PurePosixPath(name).name))]
    if len(chosen) != 1:
        cause = "The archive holds several files" if chosen else f"The archive holds no {quote(member)}"
        raise InputError(f"{cause}. Give --member one of {', '.join(map(repr, (chosen or names)[:20]))}.")
    return chosen[0]
