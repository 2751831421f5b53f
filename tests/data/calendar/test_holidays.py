import re

import numpy as np
import pandas as pd
import pytest

from tretf.data import on_its_grid
from tretf.data.calendar import holidays as module
from tretf.data.calendar.holidays import Holidays
from tretf.errors import InputError


def learnt(place, first="2022", last="2025-12-31"):
    return Holidays.of(place, on_its_grid(pd.Series(1.0, pd.date_range(first, last))))


def name_on(holidays, day):
    flags = holidays.at(pd.DatetimeIndex([day])).iloc[0]
    return flags.idxmax() if flags.any() else None


@pytest.mark.parametrize("place", ["AE", "SA", "ID", "TR", "NG", "MY", "EG"])
def test_a_holiday_with_an_estimated_date_is_the_same_holiday(place):
    holidays = learnt(place, "2019")
    assert not [name for name in holidays.names if "estimated" in name]
    flags = holidays.at(pd.date_range("2035", "2035-12-31"))
    assert flags.filter(like="Eid al-Fitr").to_numpy().any()


@pytest.mark.parametrize(
    ("place", "first", "day", "name"),
    [
        ("US", "2022", "2027-07-05", "Independence Day"),
        ("GB-ENG", "2023", "2027-12-27", "Christmas Day"),
        ("KR", "2022", "2027-08-16", "Liberation Day"),
        ("US", "2015", "2027-07-05", "Independence Day (observed)"),
    ],
)
def test_a_day_off_in_lieu_counts_as_its_holiday_until_it_was_seen_twice(place, first, day, name):
    assert name_on(learnt(place, first), day) == name


def test_days_off_that_are_worked_on_another_date_share_an_effect():
    assert "Day off" in learnt("CN").names


@pytest.mark.parametrize("place", ["DE-Augsburg", "de-augsburg", "DE-AUGSBURG"])
def test_a_subdivision_in_any_letter_case(place):
    assert name_on(learnt(place), "2026-08-08") not in (None, "other holidays")
    assert name_on(learnt("DE-BY"), "2026-08-08") is None


def test_an_unknown_subdivision_gets_the_known_ones():
    with pytest.raises(InputError, match="'GB', 'GB-ENG', 'GB-NIR'"):
        learnt("GB-London")
    assert learnt("gb-england").names == learnt("GB-ENG").names


def test_a_country_that_lacks_widely_kept_holidays_gets_a_note_whose_advice_works():
    [note] = learnt("GB").notes
    assert "Easter Monday" in note and name_on(learnt("GB"), "2026-04-06") is None
    regional = learnt(re.search(r"GB-\w+", note)[0])
    assert (name_on(regional, "2026-04-06"), regional.notes) == ("Easter Monday", ())
    assert learnt("NL").notes == ()


def test_hours_go_by_their_local_day():
    hours = pd.date_range("2026-12-24 22:00", periods=4, freq="h", tz="America/Denver")
    np.testing.assert_array_equal(learnt("US").at(hours)["Christmas Day"], [0, 0, 1, 1])


def test_a_calendar_is_built_once(monkeypatch):
    holidays, days = learnt("FR"), pd.date_range("2024", periods=500)
    expected = holidays.at(days)
    monkeypatch.setattr(module, "_calendar", None)
    assert holidays.at(days[400:]).equals(expected[400:].reset_index(drop=True))
