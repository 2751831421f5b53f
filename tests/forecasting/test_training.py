import json
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from tretf.cli.main import main

import tretf

SAVED = Path(__file__).parents[1] / "saved" / "format-2"


def test_a_saved_forecaster_keeps_its_answers():
    for case in json.loads((SAVED / "general-answers.json").read_text()):
        x, options = np.array(case["series"], float), {"model": SAVED / "general", "periods": case["periods"]}
        np.testing.assert_allclose(tretf.forecast(x, 5, **options)[[0.05, 0.5, 0.95]], case["quantiles"], atol=2e-3)
        np.testing.assert_allclose(tretf.sample_paths(x, 5, **options).sum(1).std(), case["total"], rtol=0.01)


@pytest.mark.slow
@pytest.mark.exhaustive
def test_training_goes_on_from_its_checkpoint_and_refuses_foreign_rows(tmp_path):
    def train(out):
        options = [
            "--simulations",
            "3000",
            "--epochs",
            "2",
            "--start",
            "general-1",
            "--work",
            tmp_path / "work",
            "--out",
            tmp_path / out,
        ]
        return CliRunner().invoke(main, ["train", "general", *map(str, options)], catch_exceptions=False)

    assert train("first").exit_code == train("again").exit_code == 0
    first, again = ((tmp_path / out / "forecaster.json").read_text() for out in ("first", "again"))
    assert first == again
    table = tretf.forecast(
        np.resize([1.0, 5, 9], 90) + np.sin(np.arange(90)) / 9, 3, model=tmp_path / "first", periods=3
    )
    np.testing.assert_allclose(table[0.5], [1, 5, 9], atol=0.7)
    (tmp_path / "work" / "rows" / "rows-000001-3000.npz").replace(tmp_path / "work" / "rows" / "rows-000000-3000.npz")
    assert "another prior" in train("third").stderr
