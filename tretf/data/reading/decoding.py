"""From bytes to text."""

import codecs
import re

from tretf.errors import InputError

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    encoding = encoding or _evident_encoding(data)
    try:
        text = data.decode(encoding) if encoding else _decode_unmarked(data, notes)
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Give --encoding a name such as utf-8 or cp1252.") from None
    except UnicodeError as error:
        raise InputError(f"The file is not valid {encoding} ({error}). Give its encoding with --encoding.") from None
    head = text[:4096]
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", head)) > max(2, len(head) // 25):
        raise InputError("The file is not text, JSON, xlsx, Parquet or npy. Save it as CSV.")
    return text.replace("\ufeff", "").replace("\0", "").rstrip("\x1a")


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero beside each digit.
    even, odd = data[0:2000:2], data[1:2000:2]
    if odd.count(0) > 0.6 * len(odd) and even.count(0) < 0.1 * len(even):
        return "utf-16-le"
    if even.count(0) > 0.6 * len(even) and odd.count(0) < 0.1 * len(odd):
        return "utf-16-be"
    return None


def _decode_unmarked(data: bytes, notes: list[str]) -> str:
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    notes.append(
        f"Line {line} is not UTF-8, so such lines were read as Windows-1252. If names look wrong, give --encoding."
    )
    # Line by line, so that one stray byte does not garble the names in the rest of a UTF-8 file.
    return "".join(map(_decode_line, data.splitlines(keepends=True)))


def _decode_line(line: bytes) -> str:
    for encoding in ("utf-8", "cp1252"):
        try:
            return line.decode(encoding)
        except UnicodeDecodeError:
            continue
    return line.decode("latin-1")
