import io

import pandas as pd
import pytest

from tretf.data import future_index, on_its_grid
from tretf.data.reading import read_groups


@pytest.mark.parametrize("length", [1, 2, 3, 60])
@pytest.mark.parametrize("value", [0, 7, 2.5])
@pytest.mark.parametrize(
    ("header", "row"),
    [("", "{1}"), ("v\n", "{1}"), ("date,v\n", "{0},{1}"), ("", "{0},{1}"), ("shop;date;v\n", "A;{0};{1}")]
    + [(",date,v\n", "{2},{0},{1}"), ("Sales\n\ndate\tv\n", "{0}\t{1}")],
)
def test_short_and_constant_files(read, header, row, value, length):
    days = pd.date_range("2024-01-01", periods=length).date
    series = read(header + "".join(row.format(day, value, place) + "\n" for place, day in enumerate(days)))
    assert series.tolist() == [value] * length


@pytest.mark.parametrize(
    ("text", "options", "following"),
    [
        ("date,v\n2024-03,5\n", {}, "2024-04-01"),
        ("date,v\n2024 Q2,5\n", {}, "2024-07-01"),
        ("year,v\n2024,5\n", {}, "2025-01-01"),
        ("date,v\n2024-03-05,5\n", {"step": "week"}, "2024-03-12"),
        ("date,v\n2024-03-05 10:00+02:00,5\n", {"step": "month"}, "2024-04-01 00:00+02:00"),
    ],
)
def test_one_date_can_show_its_step(read, text, options, following):
    assert future_index(on_its_grid(read(text, **options)), 1)[0] == pd.Timestamp(following)


@pytest.mark.parametrize("rows", [[38], [30, 34], [30, 32, 38], [35, 36, 37, 38, 39]])
@pytest.mark.parametrize(
    "grid",
    [
        *(pd.date_range("2021-03-01", periods=43, freq=freq) for freq in ("D", "B", "W", "h", "MS", "BME", "QE")),
        pd.date_range("2021-03-01", periods=43, freq="MS") + pd.Timedelta(days=19),
        pd.date_range("2021-03-27", periods=43, freq="h", tz="Europe/Paris"),
    ],
    ids=lambda grid: str(grid.freqstr),
)
def test_a_short_group_takes_the_step_of_the_file(grid, rows):
    parts = [
        pd.DataFrame({"shop": shop, "date": times, "v": 3}) for shop, times in (("old", grid[:40]), ("new", grid[rows]))
    ]
    series = on_its_grid(read_groups(io.StringIO(pd.concat(parts).to_csv(index=False)), "shop")["new"])
    assert series.dropna().index.tolist() == grid[rows].tolist()
    assert series.index.append(future_index(series, 3)).tolist() == grid[rows[0] : rows[-1] + 4].tolist()


def test_a_short_group_keeps_a_step_that_it_shows():
    days, months = pd.date_range("2024", periods=90), pd.date_range("2024", periods=3, freq="MS")
    rows = pd.DataFrame({"date": days.append(months), "shop": ["A"] * 90 + ["B"] * 3, "v": 1})
    assert read_groups(io.StringIO(rows.to_csv(index=False)), "shop")["B"].attrs["unit"] == "month"
