"""Seasons are recovered from paths that were built of known ones."""

import numpy as np
import pytest

from tretf.forecasting.explaining.seasons import periods_to_explain, seasons_in, steps_for

WEEK = np.array([3.0, -1, 4, -1, -5, 2, -2])


def found(path_at, periods, horizon, history_at=None):
    steps = np.arange(steps_for(periods, horizon))
    seasons = seasons_in(path_at(steps), (history_at or path_at)(np.arange(-1500, 0)), periods)
    return [season[:horizon] for season in seasons.values()]


@pytest.mark.parametrize("horizon", [1, 7, 30])
def test_a_trend_and_a_fading_surprise_are_no_season(horizon):
    [week] = found(lambda t: 50 + 0.3 * t + 4 * 0.5 ** np.abs(t) + WEEK[t % 7], [7], horizon)
    np.testing.assert_allclose(week, WEEK[np.arange(horizon) % 7], atol=0.7)
    [nothing] = found(lambda t: 50 + 0.3 * t + 4 * 0.5 ** np.abs(t), [7], horizon)
    assert np.abs(nothing).max() < 0.1


def test_a_season_that_grows_has_its_present_size():
    [week] = found(lambda t: 50 + (1 + 0.02 * t) * WEEK[t % 7], [7], 21)
    np.testing.assert_allclose(week, (1 + 0.02 * np.arange(21)) * np.tile(WEEK, 3), atol=0.3)


def test_a_day_is_told_from_its_week():
    day, week = found(lambda t: 9 + np.sin(t * np.pi / 12) + WEEK[t // 24 % 7], [24, 168], 400)
    np.testing.assert_allclose(day, np.sin(np.arange(400) * np.pi / 12), atol=0.02)
    np.testing.assert_allclose(week, WEEK[np.arange(400) // 24 % 7], atol=0.1)


def test_growth_that_a_forecast_repeats_from_last_year_is_no_season():
    def history(t):
        return 0.03 * t + 10 * np.sin(2 * np.pi * t / 365.25)

    [year] = found(lambda t: history(t % 365 - 365), [365.25], 60, history)
    np.testing.assert_allclose(year, 10 * np.sin(2 * np.pi * np.arange(60) / 365.25), atol=0.5)


def test_a_day_that_never_has_a_value_does_not_move_the_others():
    def path(t, sunday):
        return np.where(t % 7 == 6, sunday, 20 + WEEK[t % 7])

    [week] = found(lambda t: path(t, -999), [7], 7, lambda t: path(t, np.nan))
    np.testing.assert_allclose(week, [*(WEEK[:6] - WEEK[:6].mean()), np.nan], atol=1e-6)


def test_a_year_that_was_seen_once_stays_in_the_level():
    assert periods_to_explain((7, 365.25), 400) == [7] and periods_to_explain((7, 365.25), 600) == [7, 365.25]
