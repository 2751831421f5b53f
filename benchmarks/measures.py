"""Error measures and tables that several benchmarks share."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from tretf.baselines.gmm import LAGS
from tretf.inference.diagnostics.coverage_ranks import rank_among
from tretf.models.family import Family
from tretf.models.trawl_family import plain

PUBLISHED = json.loads(Path(__file__).with_name("paper_tables.json").read_text(encoding="utf-8"))


def acf_errors(family: Family, truth: np.ndarray, estimate: np.ndarray) -> dict[str, np.ndarray]:
    """For each series, the L1 and L2 distances between the two autocorrelations over lags 1 to 35."""
    rho = plain(family, "The error of the ACF").autocorrelation
    gap = rho(estimate, LAGS) - rho(truth, LAGS)
    return {"ACF L1": np.abs(gap).sum(1), "ACF L2": np.linalg.norm(gap, axis=1)}


def with_error(values: np.ndarray, digits: int = 3) -> str:
    return f"{values.mean():.{digits}f} ± {values.std(ddof=1) / len(values) ** 0.5:.{digits}f}"


def ratio_with_interval(logs: pd.Series) -> str:
    """The geometric mean of some ratios, from their logs, with its 95% t interval."""
    low, high = np.exp(stats.t.interval(0.95, len(logs) - 1, logs.mean(), logs.sem()))
    return f"{np.exp(logs.mean()):.3f} ({low:.3f} to {high:.3f})"


def tied_rank(values: np.ndarray, truth: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Of `truth` (...) among equally likely `values` (..., count). Ties are broken at random, as counts need."""
    ranks = rank_among(truth[None], np.moveaxis(values, -1, 0)[None], rng)[0]
    return np.where(np.isnan(truth + values[..., 0]), np.nan, ranks)


def c2st(reference: np.ndarray, draws: np.ndarray) -> float:
    """The five-fold accuracy of a perceptron that tells the samples apart, as sbibm defines it. 0.5 is perfect."""
    from sklearn.model_selection import KFold, cross_val_score
    from sklearn.neural_network import MLPClassifier

    points = (np.concatenate([reference, draws]) - reference.mean(0)) / reference.std(0)
    labels = np.repeat([0, 1], [len(reference), len(draws)])
    classifier = MLPClassifier((10 * points.shape[1],) * 2, max_iter=10_000, random_state=1)
    folds = KFold(5, shuffle=True, random_state=1)
    return float(cross_val_score(classifier, points.astype(np.float32), labels, cv=folds).mean())


def markdown(rows: Sequence[Mapping[str, Any]]) -> str:
    columns = list(dict.fromkeys(key for row in rows for key in row))

    def text(value: Any) -> str:
        return f"{value:.3f}" if isinstance(value, float) else str(value)

    lines = [columns, ["---"] * len(columns), *([text(row.get(column, "")) for column in columns] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines) + "\n"
