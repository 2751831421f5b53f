import numpy as np
import pytest
from click.testing import CliRunner
from distributed import LocalCluster
from tretf.cli.main import main

import tretf


@pytest.mark.slow
@pytest.mark.exhaustive
def test_training_on_a_cluster_goes_on_from_its_checkpoint_and_refuses_foreign_rows(tmp_path):
    def train(out, *options):
        command = ["train", "general", "--simulations", "3000", "--epochs", "2", "--start", "general-1"]
        folders = ["--work", str(tmp_path / "work"), "--out", str(tmp_path / out)]
        return CliRunner().invoke(main, [*command, *folders, *options], catch_exceptions=False)

    with LocalCluster(n_workers=1, threads_per_worker=1, dashboard_address=None) as cluster:
        assert train("first", "--scheduler", cluster.scheduler_address).exit_code == 0
    # This checks that the cluster's rows are those that would be drawn here.
    assert train("again").exit_code == 0
    first, again = ((tmp_path / out / "forecaster.json").read_text() for out in ("first", "again"))
    assert first == again
    season = np.resize(np.arange(1.0, 13), 240) + np.random.default_rng(0).normal(size=240) / 12
    table = tretf.forecast(season, 3, model=tmp_path / "first", periods=12)
    np.testing.assert_allclose(table[0.5], [1, 2, 3], atol=0.7)
    first_piece, second_piece = sorted((tmp_path / "work" / "rows").glob("rows-*.npz"))
    second_piece.replace(first_piece)
    assert "another prior" in train("third").stderr
