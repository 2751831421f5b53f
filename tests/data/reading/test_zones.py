import io

import numpy as np
import pandas as pd
import pytest

from tretf.data import future_index
from tretf.data.reading import read_groups


def table(times, pattern=None):
    return pd.DataFrame({"time": times.strftime(pattern) if pattern else times, "v": np.arange(len(times))})


def spelt(times):
    return times.astype(str).tolist()


@pytest.mark.parametrize("freq", ["h", "D"])
@pytest.mark.parametrize(
    "zone", ["Europe/Tallinn", "Europe/Lisbon", "America/Winnipeg", "Australia/Adelaide", "Asia/Kathmandu"]
)
def test_offsets_are_kept_and_go_on(read, zone, freq):
    times = pd.date_range("2023-03-01", "2023-11-30", freq=freq, tz=zone)
    known = len(times) // 4
    series = read(table(times[:known]).to_csv(index=False))
    assert series.tolist() == list(range(known))
    assert spelt(series.index.append(future_index(series, len(times) - known))) == spelt(times)


SPRING = pd.date_range("2023-03-24", periods=96, freq="h", tz="Europe/London")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (table(SPRING, "%Y-%m-%dT%H:%M%z").to_csv(index=False).replace("+0000", "Z"), {}),
        (table(SPRING, "%d/%m/%Y %H:%M %Z").to_csv(index=False), {}),
        (table(SPRING, "%d/%b/%Y:%H:%M %z").to_csv(index=False), {"date_format": "%d/%b/%Y:%H:%M %z"}),
        (table(SPRING).to_parquet(), {}),
    ],
    ids=["Z", "names", "format", "Parquet"],
)
def test_other_ways_to_give_a_zone(read, text, options):
    assert spelt(read(text, **options).index) == spelt(SPRING)


@pytest.mark.parametrize("name", ["Z", "+00:00", " CST", " CEST"])
def test_utc_and_a_lone_name_are_read_as_local_times(read, name):
    hours = pd.date_range("2023-07-01", periods=30, freq="h")
    assert read(table(hours, f"%Y-%m-%d %H:%M{name}").to_csv(index=False)).index.equals(hours)


def test_a_step_goes_by_the_local_day(read):
    series = read(table(SPRING.tz_convert("Europe/Riga")[22:]).to_csv(index=False), step="day", duplicates="first")
    assert series.tolist() == [0, 24, 47, 71]
    assert (series.index.hour == 0).all()


def test_each_group_has_its_own_zone():
    zones = {"Oslo": "Europe/Oslo", "Lima": "America/Lima"}
    rows = pd.concat(table(SPRING.tz_convert(zone)).astype(str).assign(site=site) for site, zone in zones.items())
    for site, series in read_groups(io.StringIO(rows.to_csv(index=False)), "site").items():
        assert spelt(series.index) == spelt(SPRING.tz_convert(zones[site]))


def test_offsets_of_no_zone_give_the_latest(read):
    times = [*SPRING[:50].tz_convert("Asia/Tokyo"), *SPRING[50:].tz_convert("Asia/Dubai")]
    series = read(table(pd.Index(times, dtype=object)).to_csv(index=False))
    assert spelt(series.index) == spelt(SPRING.tz_convert("Asia/Dubai"))
    assert "+04:00" in series.attrs["notes"][0]
