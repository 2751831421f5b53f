"""Frames, sites and files as users give them."""

import io

import numpy as np
import pandas as pd
import pytest

import tretf
from tretf.data.layouts import Layout
from tretf.data.reading.stations import read_panel, read_sites
from tretf.data.sites import Sites
from tretf.fitting.fields.panel import read_stations
from tretf.fitting.fields.preparation import PreparedPanel
from tretf.models.field.layouts import pair_distances

CITIES = pd.DataFrame(
    {"lat": [53.35, 51.90, 53.27, 54.60, 52.26], "lon": [-6.26, -8.47, -9.05, -5.93, -7.11]}, list("ABCDE")
)
SMALL = pd.DataFrame(
    np.random.default_rng(0).normal(size=(60, 5)), pd.date_range("2024-01-01", periods=60), list("ABCDE")
)


def long(frame, time, by, column):
    return frame.rename_axis(index=time, columns=by).unstack().dropna().rename(column).reset_index()


@pytest.mark.parametrize("names", ["time station value", "ds unique_id y", "day gauge flow"])
def test_a_long_frame_is_the_wide_one(names):
    wide = SMALL.mask((SMALL > 1.5) & (SMALL.columns != "C"))
    panel = read_stations(long(wide, *names.split()), Layout())
    assert panel.names == list("ABCDE") and panel.index.equals(wide.index)
    np.testing.assert_array_equal(panel.values, wide)


def test_numbered_stations_polars_and_dates_in_a_column():
    import polars

    numbered = long(SMALL.set_axis(range(11, 16), axis=1), "time", "station", "value")
    for given in numbered, polars.from_pandas(numbered), SMALL.rename_axis("date").reset_index():
        np.testing.assert_array_equal(read_stations(given, Layout()).values, SMALL)


@pytest.mark.parametrize("shift", [0, 187.5])
def test_distances_are_great_circles_also_across_the_date_line(shift):
    sites = CITIES.assign(lon=(CITIES["lon"] + shift + 180) % 360 - 180)
    lat, lon = np.radians(CITIES.to_numpy()).T[..., None]
    haversine = np.sin((lat - lat.T) / 2) ** 2 + np.cos(lat) * np.cos(lat.T) * np.sin((lon - lon.T) / 2) ** 2
    places = Sites.of(sites, list("ABCDE")).places
    expected = 2 * 6371 * np.arcsin(np.sqrt(haversine))[np.triu_indices(5, 1)]
    np.testing.assert_allclose(pair_distances(places), expected, rtol=1e-3)
    assert places.argmax(0).tolist() == [3, 3] and places.argmin(0).tolist() == [2, 1]


def test_sites_go_by_name():
    numbered = CITIES.assign(station=range(5))[::-1].rename(columns={"lat": "Latitude"}).reset_index(drop=True)
    np.testing.assert_allclose(Sites.of(numbered, list("01234")).places, Sites.of(CITIES, list("ABCDE")).places)


@pytest.mark.parametrize(
    ("frame", "sites", "words"),
    [
        (SMALL, CITIES.drop("C"), "no coordinates: 'C'"),
        (SMALL, CITIES.replace(54.6, np.nan), "no coordinates: 'D'"),
        (SMALL, CITIES.replace({53.27: -9.05, -9.05: 53.27}), "swapped for 'C'"),
        (SMALL, CITIES.assign(lat=CITIES["lon"] - 100, lon=CITIES["lat"]), "may be swapped"),
        (SMALL, 1e4 * CITIES, "name them x and y"),
        (SMALL, 0 * CITIES, "one place"),
        (SMALL, pd.concat([CITIES, CITIES[:1] + 1]), "two places for station 'A'"),
        (SMALL, CITIES[["lat"]], "lat and lon, or x and y"),
        (SMALL.assign(B=SMALL["B"][:20]), None, "too few values: 'B'"),
        (SMALL.assign(B=np.nan), None, "too few values: 'B'"),
        (SMALL.assign(E=2.0), None, "constant: 'E'"),
        (SMALL.assign(E=np.inf), None, "Station 'E'.*infinite"),
        (SMALL[["A", "B"]], None, "3 stations or more"),
        (SMALL["A"], None, "a column for each station"),
        (np.zeros((60, 301)), None, "limit is 300"),
        (long(SMALL, "time", "station", "value").iloc[[0, *range(300)]], None, "'A' has two rows at 2024-01-01"),
    ],
)
def test_bad_input_is_named(frame, sites, words):
    with pytest.raises(tretf.InputError, match=words):
        tretf.fit_field(frame, sites)


def test_logarithms_name_the_station_with_a_zero():
    with pytest.raises(tretf.InputError, match="Station 'D'.*positive"):
        tretf.fit_field(SMALL.abs().assign(D=SMALL["D"].clip(0)), log=True)


def test_files_long_and_wide_in_a_european_style():
    style = {"sep": ";", "decimal": ","}
    texts = SMALL.rename_axis("date").to_csv(**style), long(SMALL, "time", "station", "v").to_csv(index=False, **style)
    for text in texts:
        np.testing.assert_allclose(read_stations(read_panel(io.StringIO(text), None), Layout()).values, SMALL)
    sites = read_sites(io.StringIO(CITIES.rename_axis("code").assign(height=5).to_csv(**style)))
    np.testing.assert_allclose(sites.loc[list("ABCDE"), ["lat", "lon"]], CITIES)
    with pytest.warns(tretf.TretfWarning, match="left out: 'F'"):
        read_panel(io.StringIO(SMALL.assign(F=np.nan).rename_axis("date").to_csv()), None)
    with pytest.raises(tretf.InputError, match="--by"):
        read_panel(io.StringIO(long(SMALL, "time", "gauge", "v").to_csv(index=False)), None)
    with pytest.raises(tretf.InputError, match="leave it out"):
        read_panel(io.StringIO(texts[0]), None, column="A")
    with pytest.raises(tretf.InputError, match="file of sites.*line 3"):
        read_sites(io.StringIO(CITIES.rename_axis("code").to_csv().replace("51.9", "north")))


def test_a_season_too_faint_for_one_station_is_found_though_they_oppose_each_other():
    half = 0.2 * np.sin(2 * np.pi * np.arange(600) / 12)[:, None] + np.random.default_rng(0).normal(size=(600, 15))
    assert PreparedPanel.of(read_stations(np.hstack([half, -half]), Layout()), "auto", False).periods == (12,)
