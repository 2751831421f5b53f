"""What the forecast report says, against how its series were made and against the tables beside it."""

import html
import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from tretf.models.catalogue import FAMILIES
from tretf.report.meanings import MEANINGS
from tretf.report.text import effects_table, open_moments
from tretf.report.ticks import time_ticks
from tretf.report.wording import amount


def text_of(folder):
    page = (folder / "report.html").read_text(encoding="utf-8").partition("<body>")[2]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def numbers(pattern, text):
    """Those that stand where the pattern has a #."""
    found = re.search(re.escape(pattern).replace(r"\#", r"([+−]?[\d,]+(?:\.\d+)?)"), text)
    assert found, text[:2000]
    return [float(number.replace(",", "").replace("−", "-")) for number in found.groups()]


@pytest.mark.slow
def test_the_opening_says_what_to_expect_and_why(shop):
    text, forecast = text_of(shop), pd.read_csv(shop / "forecast.csv")
    opening = text.partition("The forecast actual")[0]
    expected = numbers("next 14 days (Mon 16 Dec 2024 to Sun 29 Dec 2024), expect about # per day", opening)
    total, low, high = numbers("come to about #, with an 80% chance of lying between # and #", opening)
    assert expected == pytest.approx([total / 14], abs=1) and total == pytest.approx(forecast["0.5"].sum(), rel=0.03)
    assert forecast["0.1"].sum() < low < total < high < forecast["0.9"].sum()
    levels = [float(level) for level in re.findall(r"\d+", re.search(r"underlying level [^.]*", opening)[0])]
    assert levels and levels == pytest.approx([500 * (1 + 0.4 / 7)] * len(levels), rel=0.05)
    assert "“<i>promo</i>” adds as much as" in opening and "olidays take away as much as" in opening
    assert numbers("In 20 trials on earlier data, its errors were #% smaller", opening)[0] > 30
    assert "outage" in text and not (shop / "backtest.csv").exists()


@pytest.mark.slow
def test_a_steady_level_is_called_so(shop):
    assert "underlying level is steady" in text_of(shop)


@pytest.mark.slow
def test_effects_are_percentages_and_curves(shop):
    text = text_of(shop).partition("What each influence does")[2]
    assert numbers("<i>promo</i> #%", text) == pytest.approx([50], abs=5)
    assert numbers("other holidays #%", text) == pytest.approx([-60], abs=8)
    usual, _, less, cold, _, more, warm = numbers(
        "value of #, the forecast is # (#%) lower at # and # (#%) higher at #", text
    )
    assert [less, more] == pytest.approx([2 * (usual - cold), 2 * (warm - usual)], rel=0.2)


@pytest.mark.slow
def test_the_page_for_many_has_the_totals_of_the_table(shops):
    last = pd.read_csv(shops / "forecast.csv").groupby("series").last().loc["all", ["0.5", "0.1", "0.9"]]
    total = numbers("come to about #, with an 80% chance of lying between # and #", text_of(shops))
    assert total == pytest.approx(last.tolist(), rel=0.002)
    assert "1 of the series could not be forecast" in text_of(shops) and "The sum so far" in text_of(shops / "all")


@pytest.mark.slow
def test_rare_sales_get_no_level_no_season_and_no_percentage_and_promotions_are_shaded(write_report):
    rng, days = np.random.default_rng(0), pd.date_range("2024-03-01", periods=134, name="day")
    promo = np.isin(np.arange(134) % 17, [9, 10])
    sales = np.where(days <= days[-15], rng.poisson(0.3 + 3 * promo), np.nan)
    folder = write_report(
        pd.DataFrame({"y": sales, "promo": 1 * promo}, days), "--column", "y", "--covariates", "promo"
    )
    text = text_of(folder)
    average = numbers("12 of them are each more likely than not to be 0. The average should be about #", text)
    usual, promoted = np.nanmean(sales[~promo]), np.nanmean(sales[promo])
    assert average == pytest.approx([(12 * usual + 2 * promoted) / 14], rel=0.3)
    assert "What drives it “promo” adds" in text and "underlying level" not in text and "day of the week" not in text
    assert numbers("Change per day promo # How well", text) == pytest.approx([promoted - usual], abs=1)
    shaded = re.findall(r'class="stretch flag" title="promo, ([^"]*)"', (folder / "report.html").read_text("utf-8"))
    assert pd.to_datetime(shaded, format="%a %d %b %Y").tolist() == days[[77, 94, 111, 128]].tolist()


@pytest.mark.slow
def test_a_seasonal_total_is_compared_with_the_same_months(write_report):
    months = pd.date_range("2019-01-01", periods=60, freq="MS", name="month")
    series = pd.Series(np.where(months.month <= 6, 100, 300) + np.random.default_rng(0).normal(0, 2, 60), months)
    text = text_of(write_report(series.rename("y"), "--horizon", 6))
    before = numbers("The same part of an earlier season (Jan 2023 to Jun 2023) came to #", text)
    assert before == pytest.approx([series["2023-01":"2023-06"].sum()], abs=0.5)


@pytest.mark.slow
def test_a_short_series_shows_a_whole_trial(write_report):
    months = pd.date_range("2024-01-01", periods=9, freq="MS", name="month")
    text = text_of(write_report(pd.Series([12, 15, 14, 18, 21, 19, 24, 26, 25], months, name="y"), "--horizon", 6))
    assert "Apr 2024 Start of each trial" in text


@pytest.mark.parametrize(
    ("series", "options", "said"),
    [
        (pd.Series([5.5]), [], "It has not been tried"),
        (pd.Series([0, 0, 1, 0, 0, 0, 0, 2, 0, 0] * 4), ["--periods", "none"], "more likely than not to be 0"),
        (pd.Series(-3e12 - 1e9 * np.arange(30.0)), ["--horizon", 1], "the next step (step 30), expect about −3,0"),
        (pd.Series([1.0, 9, 3, 4] * 9, pd.period_range("2010Q1", periods=36, freq="Q")), [], "The time of year moves"),
        (
            pd.Series(np.arange(48) % 24 * 1.5, pd.date_range("2024-03-29", periods=48, freq="h", tz="Europe/Berlin")),
            ["--backtest", "--quantiles", "0.9", "--level", "50"],
            "with a 50% chance",
        ),
    ],
)
def test_odd_series_get_a_sound_report(write_report, series, options, said):
    folder = write_report(series.rename("y").rename_axis("time"), "--column", "y", *options)
    assert said in text_of(folder)
    assert not re.search(r"\b(nan|inf)\b", (folder / "report.html").read_text(encoding="utf-8"))


def test_moments_that_the_data_leave_open_are_not_printed():
    def open_in(skewness, kurtosis):
        rows = {"sigma": (1, 1.2), "skewness": skewness, "kurtosis": kurtosis}
        summary = pd.DataFrame.from_dict(rows, "index", columns=["low", "high"])
        series = SimpleNamespace(residual=pd.Series(np.ones(1000)))
        return open_moments(SimpleNamespace(family=True, summary=lambda: summary, prepared=series))

    assert open_in((0.2, 0.9), (1, 5)) == []
    assert open_in((0.2, 0.9), (6, 7278)) == open_in((0.2, 0.9), (5000, 7278)) == ["kurtosis"]
    assert open_in((-4, 12), (6, 7278)) == ["skewness", "kurtosis"]


def test_a_fit_shows_effects_on_logarithms_as_percentages():
    effects = pd.DataFrame(np.log([[0.5, 0.4, 0.6]]), ["Christmas Day"], ["median", "low", "high"])
    table = effects_table(SimpleNamespace(effects=effects, prepared=SimpleNamespace(logged=True)))
    assert table.loc["Christmas Day"].tolist() == ["-50.0%", "-60.0%", "-40.0%"]


def test_every_parameter_of_a_series_model_is_explained():
    assert not {name for family in FAMILIES.values() for name in family.names} - MEANINGS.keys()


@pytest.mark.parametrize(
    ("value", "doubt", "text"),
    [(2_168_455, 2e5, "2,170,000"), (371.264, 0.9, "371.26"), (-0.012345, 1, "−0.0123"), (6, 7, "6"), (0, 0, "0")],
)
def test_amounts_have_the_digits_that_matter(value, doubt, text):
    assert amount(value, doubt) == text


def test_ticks_lie_at_round_times():
    days = pd.date_range("2024-01-20", periods=120)
    assert time_ticks(np.arange(120), days) == [(12, "Feb 2024"), (41, "Mar 2024"), (72, "Apr 2024"), (102, "May 2024")]
    years = pd.date_range("1987", periods=30, freq="YS")
    assert [label for _, label in time_ticks(np.arange(30), years)] == [str(year) for year in range(1990, 2020, 5)]
