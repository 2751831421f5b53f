"""Tiny forecasters with random weights, saved in each format, keep the answers that they gave when they were saved."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tretf

pytestmark = pytest.mark.filterwarnings("ignore::tretf.TretfWarning")
SAVED = Path(__file__).parents[1] / "saved"
LEVELS = [0.05, 0.5, 0.95]


def test_format_2():
    for case in json.loads((SAVED / "format-2" / "general-answers.json").read_text()):
        x, options = np.array(case["series"], float), {"model": SAVED / "format-2/general", "periods": case["periods"]}
        np.testing.assert_allclose(tretf.forecast(x, 5, **options)[LEVELS], case["quantiles"], atol=2e-3)
        np.testing.assert_allclose(tretf.sample_paths(x, 5, **options).sum(1).std(), case["total"], rtol=0.01)


@pytest.mark.parametrize("name", ["plain", "informed"])
def test_format_3(name):
    saved = json.loads((SAVED / "format-3" / "general-answers.json").read_text())
    frame, case = pd.DataFrame(saved["frame"]).astype({"ds": "datetime64[s]"}), saved[name]
    options = case["options"] | {"model": SAVED / "format-3/general"}
    table = tretf.forecast(frame, 5, LEVELS, mean=True, **options)
    np.testing.assert_allclose(table[[*LEVELS, "mean"]], case["table"], rtol=1e-3, atol=5e-3)
    paths = tretf.sample_paths(frame[frame["unique_id"] == "steady"], 5, **options)
    np.testing.assert_allclose(paths.sum(1).std(), case["total"], rtol=0.01)
