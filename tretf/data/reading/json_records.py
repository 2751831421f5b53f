"""JSON and JSON Lines: the table in a list of records, in lists of values, or in an API's reply around either."""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from tretf._plain_text import quote
from tretf.data import limits
from tretf.data.reading.cells import kind_of
from tretf.data.reading.rows import collect
from tretf.data.reading.table import Table, name_columns
from tretf.errors import InputError

_PLAINLY_JSON = re.compile(r'\s*(?:\{\s*["}]|\[\s*[{\[\]])')
_WRAPPING = re.compile(r"(?:[ \t]*(?://|```).*\n){1,100}")  # comments, or the fence of a pasted block
_SPACE = re.compile(r"\s*")
_DEEPEST = 6


class _Records(NamedTuple):
    path: str
    rows: list[dict[str, Any]]


def parse_json(text: str) -> Any | None:
    """The document, or a list of those that follow one another. None if the text is not meant as JSON."""
    if opening := _WRAPPING.match(text):
        text = "\n" * opening[0].count("\n") + text[opening.end() :].rstrip().removesuffix("```")
    plainly = _PLAINLY_JSON.match(text)
    if not plainly and not re.match(r"\s*\[", text):
        return None
    # Numbers stay as they were written, so that 2015.10 is not 2015.1.
    decoder, documents, position = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str), [], 0
    try:
        while (position := _SPACE.match(text, position).end()) < len(text):  # type: ignore[union-attr]
            document, position = decoder.raw_decode(text, position)
            documents.append(document)
    except json.JSONDecodeError as error:
        if not plainly:
            return None
        raise InputError(
            f"The file is not valid JSON on line {error.lineno}, at character {error.colno}: {error.msg}. "
            "Correct that, or fetch the file again if it was cut short."
        ) from None
    except RecursionError:
        raise InputError("The JSON is nested too deeply. Save the table as a list of records.") from None
    return documents[0] if len(documents) == 1 else documents


def json_table(document: Any, member: str | None, notes: list[str]) -> Table:
    """The longest table in the document, or the one under the key `member`."""
    tables = [table for table in _tables(document, "", 0) if table.rows]
    if not tables and isinstance(document, dict) and any(map(_is_cell, document.values())):
        tables = [_Records("", [document])]
    if not tables:
        raise InputError('The JSON holds no table. Give a list of records, as in [{"date": "2024-01-01", "value": 5}].')
    paths = ", ".join(repr(table.path) for table in tables[:20])
    if member is not None and len(tables) > 1:
        tables = [table for table in tables if member in (table.path, table.path.rpartition(".")[2])]
        if len(tables) != 1:
            raise InputError(f"The JSON has no single table {quote(member)}. Give --member one of {paths}.")
    chosen = max(tables, key=lambda table: len(table.rows))
    if len(tables) > 1:
        notes.append(f"Read the longest table of the JSON, {chosen.path!r}. For another, give --member one of {paths}.")
    elif member is not None and member not in (chosen.path, chosen.path.rpartition(".")[2]):
        notes.append("--member had no effect: the JSON holds one table.")
    limits.check_table(len(chosen.rows), 1)
    rows = [dict(_cells(row, "", 0)) for row in chosen.rows]
    keys = list(dict.fromkeys(key for row in rows for key in row))
    if not keys:
        raise InputError("The records of the JSON are empty. Give a file with one value in each record.")
    limits.check_table(len(rows), len(keys))
    names, unnamed = name_columns("" if key.startswith("\0") else key for key in keys)
    cells = collect((number, [row.get(key, "") for key in keys]) for number, row in enumerate(rows, 1))
    return Table(cells.set_axis(names, axis=1), "record", unnamed=unnamed, form="JSON")


def _is_cell(value: Any) -> bool:
    return not isinstance(value, list | dict)


def _is_column(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(map(_is_cell, value))


def _tables(node: Any, path: str, depth: int) -> Iterator[_Records]:
    if _is_cell(node) or not node or depth > _DEEPEST:
        return
    if (rows := _rows_of_list(node) if isinstance(node, list) else _rows_of_object(node)) is not None:
        yield _Records(path, rows)
        return
    for key, child in enumerate(node) if isinstance(node, list) else node.items():
        yield from _tables(child, f"{path}.{key}".lstrip("."), depth + 1)


def _rows_of_list(items: list[Any]) -> list[dict[str, Any]] | None:
    if _is_column(items):
        return [{"value": item} for item in items]
    if all(map(_is_column, items)):
        named = len(items) > 1 and all(kind_of(str(cell)) == "text" for cell in items[0])
        # Keys that no file has mark the columns that have no name.
        names = items[0] if named else [f"\0{position}" for position in range(max(map(len, items)))]
        return [dict(zip(names, row, strict=False)) for row in items[named:]]
    if not all(isinstance(item, dict) for item in items):
        return None
    # Records that each hold a longer table are series, and their other fields name them.
    inner = [
        max(_tables(item, "", _DEEPEST - 2), key=lambda table: len(table.rows), default=None) for item in items[:20]
    ]
    if all(table and len(table.rows) >= 10 for table in inner):
        return [row for item in items for row in _with_own_fields(item)]
    return items


def _with_own_fields(item: dict[str, Any]) -> list[dict[str, Any]]:
    table = max(_tables(item, "", _DEEPEST - 2), key=lambda table: len(table.rows), default=_Records("", []))
    names = {key: value for key, value in item.items() if _is_cell(value)}
    return [names | row for row in table.rows]


def _rows_of_object(fields: dict[str, Any]) -> list[dict[str, Any]] | None:
    if isinstance(data := fields.get("data"), list) and _is_column(names := fields.get("columns", [])):
        if not all(isinstance(row, list) for row in data):
            return None
        index = fields["index"] if _is_column(fields.get("index")) else []
        rows = [dict(zip(map(str, names), row, strict=False)) for row in data]
        return [_keyed(key, row) for key, row in zip(index, rows, strict=True)] if len(index) == len(rows) else rows
    if _keyed_by_time(fields):
        return [_keyed(key, row if isinstance(row, dict) else {"value": row}) for key, row in fields.items()]
    if all(isinstance(column, dict) and _keyed_by_time(column) for column in fields.values()):
        keys = dict.fromkeys(key for column in fields.values() for key in column)
        return [_keyed(key, {name: column.get(key) for name, column in fields.items()}) for key in keys]
    columns = {name: column for name, column in fields.items() if _is_column(column)}
    length = max(map(len, columns.values()), default=0)
    columns = {name: column for name, column in columns.items() if len(column) == length}
    others = (child for name, child in fields.items() if name not in columns and not _is_cell(child))
    if not columns or any(len(table.rows) > length for child in others for table in _tables(child, "", _DEEPEST - 1)):
        return None
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _keyed_by_time(fields: dict[str, Any]) -> bool:
    """Whether the keys are dates or row numbers, and not names."""
    return bool(fields) and all(kind_of(key) in ("date", "number") for key in list(fields)[:50])


def _keyed(key: Any, row: dict[str, Any]) -> dict[str, Any]:
    return {"\0key": key} | row


def _cells(record: dict[str, Any], prefix: str, depth: int) -> Iterator[tuple[str, str]]:
    """The fields of a nested record are named like "wind.speed"."""
    for key, value in record.items():
        if isinstance(value, dict) and depth < _DEEPEST:
            yield from _cells(value, f"{prefix}{key}.", depth + 1)
        else:
            yield f"{prefix}{key}", "" if value is None else str(value) if _is_cell(value) else "(list)"
