"""The benchmark through fev, on small local data sets. It is skipped without fev, which `.ci/run` installs apart."""

import importlib.util
import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import tretf

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not importlib.util.find_spec("fev"), reason="fev is not installed.")]
DAYS, HORIZON, LEVELS = pd.date_range("2024-01-01", periods=140), 7, [0.1, 0.5, 0.9]
SCORING = {"horizon": HORIZON, "quantile_levels": LEVELS, "eval_metric": "WQL", "extra_metrics": ["MASE"]}
TASKS = {
    "plain": {"target": "sales", "num_windows": 2},
    "informed": {
        "target": "sales",
        "num_windows": 2,
        "known_dynamic_columns": ["promo", "sky"],
        "past_dynamic_columns": ["visitors"],
        "static_columns": ["town"],
    },
    "joint": {"target": ["visitors", "sales"], "known_dynamic_columns": ["promo"]},
}


@pytest.fixture(scope="module")
def fev(tmp_path_factory):
    """Offline, and with a cache of its own. Both are settled when it is imported."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HF_HOME", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("HF_HUB_OFFLINE", "1")
        yield importlib.import_module("fev")


@pytest.fixture(scope="module")
def shops():
    """Of very different sizes, and not in fev's order. A promotion doubles the sales."""
    rng, tables = np.random.default_rng(0), []
    for shop, size in {"b": 50, "c": 5000, "a": 500}.items():
        promo = 1.0 * (rng.random(len(DAYS)) < 0.3)
        columns = {
            "sales": 1.0 * rng.poisson(size * (1 + promo)),
            "visitors": 1.0 * rng.poisson(30 * size, len(DAYS)),
            "sky": rng.choice(["sun", "rain"], len(DAYS)),
        }
        tables.append(pd.DataFrame({"id": shop, "timestamp": DAYS, "promo": promo, "town": "x", **columns}))
    return pd.concat(tables, ignore_index=True)


def run(*arguments):
    from benchmarks.fev_tasks import main

    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def write_board(folder, data, tasks):
    data.to_parquet(path := folder / "data.parquet")
    listed = [{"dataset_path": str(path), "task_name": name, **SCORING, **task} for name, task in tasks.items()]
    (board := folder / "board.yaml").write_text(json.dumps({"tasks": listed}))
    return board


@pytest.fixture(scope="module")
def finished(fev, shops, tmp_path_factory):
    """The folder of a whole run beside a naive forecast, and what the run printed."""
    folder, naive = tmp_path_factory.mktemp("fev"), []
    board = write_board(folder, shops, TASKS)
    for task in fev.Benchmark.from_yaml(board).tasks:
        task.load_full_dataset(num_proc=1)
        predictions = [
            {
                target: [dict.fromkeys(task.predictions_schema, [row[target][-1]] * HORIZON) for row in past]
                for target in task.target_columns
            }
            for past, _ in (window.get_input_data() for window in task.iter_windows())
        ]
        naive.append(task.evaluation_summary(predictions, "Naive"))
    pd.DataFrame(naive).to_csv(folder / "naive.csv", index=False)
    result = run(board, "--out", folder / "out", "--beside", folder / "naive.csv")
    assert result.exit_code == 0, result.output
    return folder, result.stdout


def scores_in(folder):
    return pd.read_csv(folder / "out" / "board.csv", index_col="task_name")


def wql_by_hand(frame, by, column, windows_back, **options):
    """Of the call that a user would make on a long frame."""
    origin, end = DAYS[-HORIZON * windows_back - 1], DAYS[-HORIZON * (windows_back - 1) - 1]
    frame = frame[frame["timestamp"] <= end]
    ahead = frame["timestamp"] > origin
    given = frame.assign(**{name: frame[name].mask(ahead) for name in (column, *options.get("past_covariates", ()))})
    table = tretf.forecast(given, HORIZON, LEVELS, by=by, time="timestamp", column=column, **options)
    truth = frame.loc[ahead, [column]].to_numpy()
    errors = truth - table[LEVELS].to_numpy()
    losses = 2 * np.maximum(errors * LEVELS, errors * (np.array(LEVELS) - 1)).mean(1)
    return frame[ahead].assign(loss=losses, size=np.abs(truth))


def test_covariates_reach_tretf_as_a_users_would(finished, shops):
    scores, covariates = scores_in(finished[0]), {"covariates": ["promo", "sky"], "past_covariates": ["visitors"]}
    for task, options in {"plain": {}, "informed": covariates}.items():
        windows = [wql_by_hand(shops, "id", "sales", back, **options) for back in (1, 2)]
        expected = np.mean([rows["loss"].sum() / rows["size"].sum() for rows in windows])
        assert scores.loc[task, "test_error"] == pytest.approx(expected, rel=1e-3)
    assert scores.loc["informed", "test_error"] < 0.3 * scores.loc["plain", "test_error"]
    assert not scores[["fallback_steps", "without_covariates"]].any(axis=None)


def test_multivariate_targets_go_together(finished, shops):
    scores, long = scores_in(finished[0]), shops.melt(["id", "timestamp", "promo"], ["sales", "visitors"])
    rows = wql_by_hand(long, ["id", "variable"], "value", 1, covariates=["promo"], together=True)
    sums = rows.groupby("variable")[["loss", "size"]].sum()
    assert scores.loc["joint", "test_error"] == pytest.approx((sums["loss"] / sums["size"]).mean(), rel=1e-3)
    assert scores["together"].to_dict() == {"plain": False, "informed": False, "joint": True}


def test_fevs_leaderboard_takes_the_summaries(fev, finished):
    folder, printed = finished
    table = fev.leaderboard([folder / "out" / "board.csv", folder / "naive.csv"], baseline_model="Naive")
    ratios = scores_in(folder)["WQL"] / pd.read_csv(folder / "naive.csv", index_col="task_name")["WQL"]
    skill = 1 - np.exp(np.log(ratios).mean())
    assert table.loc["tretf", "skill_score"] == pytest.approx(skill) and skill > 0.5
    assert "3 of 3 tasks" in printed and f"| tretf | 1.000 | {skill:.3f} |" in printed


def test_a_run_goes_on_where_it_stopped(finished):
    folder, before = finished[0], scores_in(finished[0])
    next(file for file in (folder / "out" / "tasks").iterdir() if '"plain"' in file.read_text()).unlink()
    result = run(folder / "board.yaml", "--out", folder / "out")
    assert "plain\n" in result.stderr and result.stderr.count("done before") == 2
    after = scores_in(folder)
    assert after["test_error"].equals(before["test_error"])
    assert (after["inference_time_s"] == before["inference_time_s"]).to_list() == [False, True, True]


def test_other_weights_or_options_reuse_nothing(fev, tmp_path):
    from benchmarks.fev_tasks import Entry

    entries = [Entry("tretf", "auto", None), Entry("tretf", "general-1", None), Entry("tretf", "auto", True)]
    tasks = [fev.Task("data.parquet", horizon=horizon) for horizon in (1, 2)]
    assert len({entry.file_for(task, tmp_path) for entry in entries for task in tasks}) == 6


def test_a_failed_task_is_named_and_costs_no_other(fev, shops, tmp_path):
    board = write_board(tmp_path, shops, {"lost": {"dataset_path": str(tmp_path / "lost.parquet")}} | TASKS)
    result = run(board, "--out", tmp_path / "out", "--task", "lost", "--task", "plain")
    assert result.exit_code == 1 and "The task lost failed" in result.stderr and "1 of 4 tasks" in result.stdout
    assert scores_in(tmp_path).index.to_list() == ["plain"]
    assert "There is no task 'plane'" in run(board, "--task", "plane").stderr
    assert "No such file" in run(tmp_path / "lost.yaml").stderr


def forecast_of(fev, data, folder, together=False, **task):
    from benchmarks.fev_forecasts import forecast_window

    data.to_parquet(folder / "data.parquet")
    task = fev.Task(str(folder / "data.parquet"), **SCORING, **task)
    result = forecast_window(task.get_window(0, num_proc=1), LEVELS, "auto", together)
    return result, np.array(task.clean_and_validate_predictions(result.predictions)[task.target]["predictions"])


@pytest.mark.parametrize("together", [False, True])
def test_gaps_at_the_end_and_empty_series_keep_their_steps(fev, tmp_path, together):
    week = 100.0 * (1 + DAYS.day_of_week.to_numpy()) + np.random.default_rng(0).normal(0, 1, len(DAYS))
    values = {"empty": week * np.nan, "late": np.r_[week[:-10], np.full(3, np.nan), week[-7:]], "whole": week}
    data = pd.DataFrame(values, DAYS.rename("timestamp")).melt(var_name="id", value_name="target", ignore_index=False)
    result, medians = forecast_of(fev, data.reset_index(), tmp_path, together)
    np.testing.assert_allclose(medians, [np.zeros(7), week[-7:], week[-7:]], atol=20)
    assert result.fallback_steps == HORIZON


@pytest.mark.parametrize("step", ["15min", "B", "W-WED", "ME", "QS-OCT", "YE"])
def test_every_calendar_is_followed_even_from_one_value(fev, tmp_path, step):
    times = pd.date_range("1990-01-01", periods=30, freq=step)
    rows = [
        pd.DataFrame({"id": str(count), "timestamp": times[-count:], "target": 10.0 + np.arange(count) % 3})
        for count in (30, HORIZON + 1, HORIZON + 2)
    ]
    result, medians = forecast_of(fev, pd.concat(rows, ignore_index=True), tmp_path)
    assert result.fallback_steps == 0 and np.abs(medians - 11).max() < 5


def test_a_covariate_with_no_future_does_not_cost_the_others(fev, shops, tmp_path):
    data = shops.assign(visitors=shops["visitors"].mask(shops["timestamp"] > DAYS[-20]))
    result, medians = forecast_of(fev, data, tmp_path, target="sales", known_dynamic_columns=["promo", "visitors"])
    promo = shops.pivot(index="id", columns="timestamp", values="promo").to_numpy()[:, -HORIZON:]
    np.testing.assert_allclose(medians, np.array([[500], [50], [5000]]) * (1 + promo), rtol=0.15)
    assert result.without_covariates == result.fallback_steps == 0


def test_series_whose_covariates_are_refused_go_without_and_are_counted(fev, shops, tmp_path):
    data = shops.assign(receipt=[f"number {row}" for row in shops.index])
    with pytest.warns(UserWarning, match="tretf refused 3 series"):
        result, _ = forecast_of(fev, data, tmp_path, target="sales", known_dynamic_columns=["receipt"])
    assert (result.without_covariates, result.fallback_steps) == (3, 0)
