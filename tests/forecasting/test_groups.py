"""What `together` gives the forecaster, and what the user is told of a finished forecast."""

import numpy as np
import pandas as pd
import pytest

import tretf
from tretf.data.history import History
from tretf.data.options import SeriesOptions
from tretf.forecasting.groups import Axis, step_of
from tretf.forecasting.together import Group

DAYS = pd.date_range("2024-01-01", periods=43)
NOISE = np.random.default_rng(0).normal(size=(3, 43))
OLD = pd.Series(50 + NOISE[0] + 20 * (DAYS.day_of_week == 5), DAYS)[:40]


def history(index):
    return History.read(pd.Series(1.0, index), None, SeriesOptions())


@pytest.mark.parametrize("step", ["h", "D", "B", "W", "MS", "QE", None])
def test_series_lie_on_one_axis_by_their_times(step):
    index = pd.date_range("2001", periods=100, freq=step) if step else pd.RangeIndex(100)
    axis = Axis.of(history(index[10:70]))
    ends = [axis.end_of(history(index[start:end])) for start, end in [(10, 70), (0, 30), (60, 95), (64, 68)]]
    assert ends == [59, 19, 84, 57]


def test_months_match_on_any_day_and_other_steps_stay_apart():
    starts, ends, days = (history(pd.date_range("2020", periods=30, freq=step)) for step in ("MS", "ME", "D"))
    assert Axis.of(starts).end_of(ends) == 29
    assert step_of(starts) == step_of(ends) != step_of(days) != step_of(history(pd.RangeIndex(30)))


def test_a_series_with_no_relative_gets_a_note():
    data = {"old": OLD, "new": 2 * OLD[-4:], "undated": OLD.to_numpy()}
    with pytest.warns(tretf.TretfWarning, match="undated: No other series has the same step"):
        table = tretf.forecast(data, 3, together=True)
    assert list(table.attrs["notes"]) == ["undated"] and table[0.5].notna().all()


def test_a_backtest_cuts_the_donors_at_each_origin(monkeypatch):
    seen, guided = [], Group.guided

    def spy(group, general, members):
        seen.append((group.times[-1], {member.end for member in members.values()}))
        return guided(group, general, members)

    monkeypatch.setattr(Group, "guided", spy)
    scores = tretf.backtest({"long": OLD, "ends early": OLD[5:30] + 1}, 2, 1, together=True)
    assert seen == [(22, {22}), (29, {29})] and scores["loss"].notna().all()


def test_notes_and_warnings_on_one_forecast():
    sales = OLD.mask(DAYS[:40] == DAYS[20], -9999)
    table = pd.DataFrame({"revenue": 3 * OLD, "heat": pd.Series([np.nan, *NOISE[1, 1:42], 90], DAYS)}).ffill()
    with pytest.warns(tretf.TretfWarning) as caught:
        result = tretf.forecast(sales, 3, covariates=table, periods=[7, 5000], together=True)
    assert "only one series" in str(caught[0].message)
    assert {"leak", "covariates"} <= set(result["warnings"][0].split())
    gap, code, period = result.attrs["notes"]["series"]
    assert "'heat'" in gap and "-9999" in code and "4,096 steps" in period
