"""Where a table ends: at a footer, or where another table begins."""

import re

import numpy as np
import pandas as pd

from tretf._plain_text import quote
from tretf.data.reading.cells import MISSING_WORDS, has_suffix, kind_of
from tretf.data.reading.header import Kinds, has_words
from tretf.data.reading.rows import RawCells

_SUMMARY = re.compile(
    r"(?:grand )?totals?\b|(?:sum|summe|mean|average|avg|median|max(?:imum)?|min(?:imum)?|std|source|notes?)\b",
    re.IGNORECASE,
)
_LONGEST_FOOTER = 100
_MOST_HEADINGS = 5000


def first_table(body: pd.DataFrame, header: list[str], kinds: Kinds, rows: RawCells, notes: list[str]) -> pd.DataFrame:
    """The rows up to a second table. Parts that go on under the same names, as joined files do, are one table."""
    if not kinds or body.empty:
        return body
    repeats = (body == header).all(axis=1).to_numpy() & has_words(header)
    wordy = repeats | _wordy(body, kinds)
    lines, key = body.index.to_numpy(), body.iloc[:, _key_column(kinds)]
    spaced = np.diff(lines, prepend=lines[0]) > 1
    spaced &= spaced.mean() < 0.3  # some files leave every other line empty
    wordy |= spaced & np.append(wordy[1:], False) & (body.iloc[:, 1:] == "").all(axis=1).to_numpy() & (0 not in kinds)
    starts = np.flatnonzero((wordy | spaced) & ~np.concatenate([[True], wordy[:-1]]))[:_MOST_HEADINGS]

    dropped = repeats.copy()
    for start, following in zip(starts, [*starts[1:], len(body)], strict=False):
        end = start + int(np.argmin(np.append(wordy[start:following], False)))
        if end == len(body):
            break  # a footer
        earlier, later = (
            key.iloc[max(0, start - 5000) : start][~wordy[max(0, start - 5000) : start]],
            key.iloc[end:following],
        )
        heading = body.iloc[start:end].to_numpy().tolist()
        named = any(sum(map(bool, row)) > 1 and _names_the_columns(row, kinds) for row in heading)
        titled = len(heading) > 1 or len(heading) == 1 and spaced[start] and len(header) > 1 and not any(heading[0][1:])
        timed = len(kinds) > 1 and _is_time(earlier, kinds)
        if timed and _shapes(earlier).isdisjoint(_shapes(later)):
            other = spaced[start] or named or titled
        elif repeats[start:end].any():
            other = titled and (not timed or later.isin(earlier).any())
            dropped[start:end] = not other
            if not other and not timed and not dropped[:start].any():
                notes.append(
                    f"The names come again on {rows.row_word} {lines[start]}, and the rows below were joined on. "
                    "If they are another series, save each in its own file."
                )
        else:
            other = named and (spaced[start] or titled or len(kinds) > 1) or titled and spaced[start]
            if other and not named and timed and not later.isin(earlier).any():  # a heading within the table
                other, dropped[start:end] = False, True
        if other:
            names = lines[end - 1] if heading else lines[start]
            cure = f" To read that instead, give --header-line {names}." if heading else ""
            notes.append(
                f"Read the table on {rows.row_word}s {lines[0]} to {lines[start - 1]} only. The {len(body) - start:,} "
                f"{rows.row_word}(s) from {rows.row_word} {lines[start]}, {_shown(body.iloc[start])}, belong to "
                f"another.{cure}"
            )
            body, dropped, repeats = body.iloc[:start], dropped[:start], repeats[:start]
            break
    if (titles := dropped & ~repeats).any():
        row = body.iloc[titles.argmax()]
        notes.append(
            f"Skipped {titles.sum():,} heading(s) among the data, first {rows.row_word} {row.name}: {_shown(row)}."
        )
    return body[~dropped]


def _shown(row: pd.Series) -> str:
    return quote(" ".join(row).strip())


def _key_column(kinds: Kinds) -> int:
    return next((place for place, kind in kinds.items() if kind == "date"), min(kinds))


def _wordy(body: pd.DataFrame, kinds: Kinds) -> np.ndarray:
    """The rows that have words where data belong, and no data."""
    key = body.iloc[:, _key_column(kinds)]
    suspects = np.flatnonzero(~key.str.match(r"[-+(.$<]?\d").to_numpy(dtype=bool))
    if kinds[_key_column(kinds)] == "date" and len(suspects) > len(body) / 2:  # dates that begin with a word
        suspects = suspects[~body.iloc[suspects, max(kinds)].str.match(r"[-+(.$<]?\d").to_numpy(dtype=bool)]
    blank = body.iloc[suspects, list(kinds)].apply(lambda column: column.str.lower().isin(MISSING_WORDS)).all(axis=1)
    suspects = suspects[~blank.to_numpy(dtype=bool)][:_MOST_HEADINGS]
    wordy = np.zeros(len(body), dtype=bool)
    for position, row in zip(suspects, body.iloc[suspects].to_numpy().tolist(), strict=True):
        wordy[position] = _is_prose(row, kinds)
    return wordy


def _is_prose(row: list[str], kinds: Kinds) -> bool:
    cell_kinds = ["number" if has_suffix(row[place]) else kind_of(row[place]) for place in kinds]
    return "text" in cell_kinds and (
        set(cell_kinds) <= {"text", "empty"} or cell_kinds.count("text") > len(cell_kinds) / 2
    )


def _names_the_columns(row: list[str], kinds: Kinds) -> bool:
    return sum(kind_of(row[place]) == "text" for place in kinds) >= min(2, len(kinds))


def _shapes(cells: pd.Series) -> set[str]:
    """200001 and 2000 differ in shape, as do 2000-01-31 and 2000-01, but 9/9/2000 and 10/10/2000 do not."""
    ends = [*cells.iloc[:20], *cells.iloc[-20:]]
    return {
        re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", lambda digits: "0" * max(2, len(digits[0])), cell)) for cell in ends
    }


def _is_time(cells: pd.Series, kinds: Kinds) -> bool:
    if kinds[_key_column(kinds)] == "date":
        return True
    return bool(cells.str.fullmatch(r"(?:1[6-9]|2[01])(?:\d\d)+").all())


def drop_footer(body: pd.DataFrame, kinds: Kinds, word: str, notes: list[str]) -> pd.DataFrame:
    dated = next((position for position, kind in kinds.items() if kind == "date"), None)
    end = len(body)
    while end > max(1, len(body) - _LONGEST_FOOTER):
        row = body.iloc[end - 1].tolist()
        label = next(filter(None, row))
        if dated is None:
            # "Total" can also be the name of a group, and then it stands on earlier rows too.
            footer = bool(_SUMMARY.match(label)) and (body.iloc[:, row.index(label)] == label).sum() == 1
            footer |= len(kinds) > 1 and kind_of(row[min(kinds)]) == "text" and _is_prose(row, kinds)
        else:
            undated = kind_of(row[dated]) != "date" and not row[dated][:1].isdecimal()
            footer = undated and (any(map(_SUMMARY.match, row)) or sum(map(bool, row)) == 1 or _is_prose(row, kinds))
        if not footer:
            break
        end -= 1
    if end < len(body):
        notes.append(f"Skipped the footer from {word} {body.index[end]}: {quote(' '.join(body.iloc[end]).strip())}.")
    return body.iloc[:end]
