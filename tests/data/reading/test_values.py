import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tretf.errors import InputError

RANDOM = np.random.default_rng(3)
LEVELS = RANDOM.normal(50, 5, 300).round(1)
SKEWED = RANDOM.lognormal(4, 1.2, 300).round(1)
COUNTS = RANDOM.poisson(3, 300).astype(float)


def column(cells):
    return "t;v\n" + "".join(f"{time};{cell}\n" for time, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("cells", "expected", "note"),
    [
        (["950", "12.5K", "1.38M", "2 M", "1.1B"], [950, 12_500, 1_380_000, 2e6, 1.1e9], "millions"),
        (["1,38M", "2,5M", "980,5k"], [1_380_000, 2_500_000, 980_500], "millions"),
        (["3", "<1", "< 0.5", "2"], [3, 0.5, 0.25, 2], "half of the number after <"),
        (["30", ">100", "70"], [30, 100, 70], "as it stands"),
        (["36.5*", "35.1", "*34.2", "33.0 e", "1e2"], [36.5, 35.1, 34.2, 33, 100], "3 value"),
        (["12 kg", "13.5 kg", "11kg"], [12, 13.5, 11], "unit 'kg'"),
    ],
)
def test_marked_numbers_are_read_with_a_note(read, cells, expected, note):
    series = read(column(cells))
    assert series.tolist() == expected
    assert note in " ".join(series.attrs["notes"])


@pytest.mark.parametrize("header", ["", "volume\n"])
def test_a_lone_column_of_abbreviations(read, header):
    assert read(header + "1.5M\n2M\n900K\n1.1M\n3M\n").tolist() == [1.5e6, 2e6, 9e5, 1.1e6, 3e6]


def test_names_that_look_like_abbreviations_stay_names(read):
    assert read("1M,3M\n1.5,2.5\n1.6,2.6\n1.7,2.7\n", "3M").tolist() == [2.5, 2.6, 2.7]


@pytest.mark.parametrize(
    ("cells", "cure", "replace", "expected"),
    [
        (["1.5", "2.5B", "3.5", "4.5B"], "--replace 'B='", {"B": ""}, [1.5, 2.5, 3.5, 4.5]),
        (["1.5", "2.5 ice", "3.5"], "--replace 'ice='", {"ice": ""}, [1.5, 2.5, 3.5]),
        (["1.5", "T", "3.5"], "--replace 'T=0'", {"t": 0}, [1.5, 0, 3.5]),
        (["1", "2-3", "4"], "--replace '2-3=VALUE'", {"2-3": 2.5}, [1, 2.5, 4]),
    ],
)
def test_the_cure_for_other_text_keeps_the_value(read, cells, cure, replace, expected):
    with pytest.raises(InputError, match=f"line 3.*{cure}"):
        read(column(cells))
    assert read(column(cells), replace=replace).tolist() == expected


def test_mixed_units_are_refused(read):
    with pytest.raises(InputError, match="is not a number"):
        read(column(["2 kg", "500 g", "3 kg"]))


@pytest.mark.parametrize(
    ("values", "codes", "times"),
    [
        (LEVELS, [-200], 10),
        (LEVELS, [-200], 1),
        (LEVELS, [0], 6),
        (LEVELS, [255], 4),
        (LEVELS, [-999, -888, 9999], 1),
        (LEVELS, [9.96921e36], 1),
        (LEVELS - 50, [-99.99], 1),
        (LEVELS - 50, [-32768], 2),
        (SKEWED, [-200], 5),
        (SKEWED, [-9], 5),
        (COUNTS, [-1], 15),
        (COUNTS, [99], 1),
    ],
)
def test_a_likely_code_for_missing_values_is_noted(read, values, codes, times):
    text = column([*values, *np.repeat(codes, times)])
    notes = read(text).attrs["notes"]
    assert [note.rpartition("give ")[2] for note in notes] == [f"--missing={code:g}." for code in codes]
    assert "first on line 302" in notes[0]
    assert_array_equal(read(text, missing=[f"{code:g}" for code in codes]).dropna(), values)


@pytest.mark.parametrize(
    "values",
    [
        LEVELS,
        SKEWED,
        COUNTS,
        COUNTS > 3,
        (LEVELS - 50).round(),
        SKEWED * (COUNTS > 3),
        LEVELS.clip(45, 55),
        [*LEVELS, 412.3],
    ],
)
def test_ordinary_extremes_are_not_codes(read, values):
    assert read(column(np.asarray(values, dtype=float))).attrs["notes"] == []
