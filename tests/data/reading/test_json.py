import gzip
import io
import json

import numpy as np
import pandas as pd
import pytest

from tretf.data.reading import read_groups
from tretf.errors import InputError

DAYS = pd.date_range("2024-01-01", periods=12)
VALUES = [1.5, None, *range(10)]
TABLE = pd.DataFrame({"date": DAYS.strftime("%Y-%m-%d"), "v": VALUES})
RECORDS = [{"date": day, "v": value} for day, value in zip(TABLE["date"], VALUES, strict=True)]
FORMS = {
    "records": json.dumps(RECORDS, indent=2),
    "fenced": f"```json\n// daily\n{json.dumps(RECORDS)}\n```\n",
    "lines": TABLE.to_json(orient="records", lines=True),
    "milliseconds": json.dumps([{"date": day.value // 10**6, "v": v} for day, v in zip(DAYS, VALUES, strict=True)]),
    "reply": json.dumps({"status": "ok", "response": {"total": 12, "data": RECORDS}, "warnings": []}),
    "pair": json.dumps([{"page": 1}, RECORDS]),
    "lists": json.dumps({"units": {"v": "mm"}, "daily": {"time": list(TABLE["date"]), "v": VALUES}}),
    "nested": json.dumps([{"date": row["date"], "wind": {"speed": row["v"]}, "tags": []} for row in RECORDS]),
    "absent keys": json.dumps([{key: v for key, v in row.items() if v is not None} for row in RECORDS]),
    "by date": TABLE.set_index("date")["v"].to_json(),
    "named rows": json.dumps([["date", "v"], *([row["date"], row["v"]] for row in RECORDS)]),
    "compressed": gzip.compress(json.dumps(RECORDS).encode("utf-16"), mtime=0),
    **{orient: TABLE.to_json(orient=orient) for orient in ("columns", "index", "split", "values", "table")},
}


@pytest.mark.parametrize("form", FORMS)
def test_json_needs_no_option(read, form):
    series = read(FORMS[form])
    np.testing.assert_array_equal(series, TABLE["v"])
    assert series.index.tolist() == DAYS.tolist()


def test_a_list_of_numbers(read):
    assert read("[\n1.5,\n2,\n3\n]").tolist() == [1.5, 2, 3]


def test_series_that_each_hold_their_records():
    text = json.dumps([{"site": site, "data": RECORDS} for site in "AB"])
    np.testing.assert_array_equal(read_groups(io.StringIO(text), "site")["B"], TABLE["v"])


def test_the_note_names_the_other_tables(read):
    text = json.dumps({"daily": RECORDS, "latest": RECORDS[-2:]})
    assert "--member one of 'daily', 'latest'" in read(text).attrs["notes"][0]
    assert read(text, member="latest").tolist() == [8, 9]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FORMS["lines"][:-5], "not valid JSON on line 12"),
        ("[]", "holds no table"),
        ("[{}]", "records of the JSON are empty"),
        ("[" * 100_000, "nested too deeply"),
        (FORMS["records"].replace("1.5", '"oops"'), "'oops' on record 1"),
    ],
    ids=range(5),
)
def test_bad_json(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
