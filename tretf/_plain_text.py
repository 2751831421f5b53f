"""Keeping users' names as text wherever they go: in figures, spreadsheets, file names and the terminal."""

import re
import unicodedata
from collections.abc import Iterable

_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)", re.IGNORECASE)


def printable(name: object) -> str:
    return "".join(" " if unicodedata.category(letter) == "Cc" else letter for letter in str(name))


def literal(name: object) -> str:
    """For matplotlib, which reads text between dollar signs as a formula."""
    return printable(name).replace("$", r"\$")


def cell(name: object) -> str:
    """For a CSV cell, which a spreadsheet would run if it began like a formula."""
    text = printable(name)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def folder_names(names: Iterable[object]) -> list[str]:
    """A safe folder name for each, different from the others even where letter case is ignored."""
    taken: dict[str, str] = {}
    for name in names:
        stem = re.sub(r"[^\w-]+", "_", unicodedata.normalize("NFC", str(name))).strip("_-")[:50] or "series"
        stem = f"{stem}_" if _RESERVED.fullmatch(stem) else stem
        folder, number = stem, 1
        while folder.casefold() in taken:
            number += 1
            folder = f"{stem}-{number}"
        taken[folder.casefold()] = folder
    return list(taken.values())


def quote(cell: object) -> str:
    """A cell as a message shows it: short, and with control characters escaped."""
    text = str(cell)
    return repr(text if len(text) <= 50 else text[:47] + "...")


def moment(time: object) -> str:
    """A time as a message shows it: a day without its midnight."""
    return re.sub(r" 00:00:00([+-][\d:]+)?$", "", str(time))


def listing(cells: Iterable[object], most: int = 20) -> str:
    items = list(cells)
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(quote, items[:most])) + rest
