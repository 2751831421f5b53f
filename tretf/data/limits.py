"""The sizes past which input is refused."""

from tretf._limits import MOST_VALUES
from tretf.errors import InputError

MAX_BYTES = 256 * 2**20
MAX_ROWS = 5_000_000
MAX_COLUMNS = 10_000
MAX_CELLS = 50_000_000


def check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"The data take more than {MAX_BYTES // 2**20} MiB. Save only the rows and columns you need.")


def check_table(rows: int, columns: int) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise InputError(
            f"The table is past the limit of {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells. "
            "Save only the rows and columns you need."
        )


def check_length(length: int) -> None:
    if length > MOST_VALUES:
        raise InputError(
            f"The series has {length:,} values, and the limit is {MOST_VALUES:,}. "
            "Use a part of it, or average it over a longer time step."
        )
