"""statsforecast's forecasts of the cases in a folder. This runs in the peers' environment, which has no tretf."""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from statsforecast.models import MSTL, AutoARIMA, AutoETS, SeasonalNaive

INTERVALS = [20, 40, 60, 80, 90]
# MSTL decomposes its history afresh at each origin, and its seasons are local, so a long past adds only time.
_MSTL_PAST, _MSTL_CYCLES = 1500, 6


def quantiles(forecast: dict[str, np.ndarray]) -> np.ndarray:
    names = [*(f"lo-{level}" for level in reversed(INTERVALS)), "mean", *(f"hi-{level}" for level in INTERVALS)]
    return np.stack([np.asarray(forecast[name]) for name in names], -1)


def filled(x: np.ndarray) -> np.ndarray:
    """These models take no gaps. Only what is known at the origin fills them."""
    return pd.Series(x).interpolate().to_numpy()


def run(case: dict[str, np.ndarray], peer: str) -> tuple[np.ndarray, float]:
    """(origins, horizon, levels), and the seconds that the fit took."""
    fitted, horizon, origins = int(case["fitted"]), int(case["horizon"]), case["origins"].tolist()
    periods = [round(period) for period in case["periods"].tolist() if 2 * round(period) < fitted]
    regressed = peer in ("AutoARIMA", "AutoETS")
    x = (case["y"] - case["level"]) / case["scale"] if regressed else case["y"]
    past = max(_MSTL_PAST, _MSTL_CYCLES * max(periods, default=0)) if peer == "MSTL" and periods else len(x)
    # As in R's stl, long smoothers are evaluated at every tenth of their window, and interpolated.
    jumps = dict.fromkeys(("trend_jump", "low_pass_jump"), min(periods, default=0) // 10 + 2)
    model = {
        "AutoARIMA": AutoARIMA(max_p=3, max_q=3),
        "AutoETS": AutoETS(model="AZN"),
        "MSTL": MSTL(periods, AutoETS(model="AZN"), jumps) if periods else AutoETS(model="AZN"),
        "Seasonal naive": SeasonalNaive(min(periods, default=1)),
    }[peer]
    start = time.perf_counter()
    model.fit(filled(x[:fitted])[-past:])
    seconds = time.perf_counter() - start
    step = model.forecast if peer == "Seasonal naive" else model.forward
    forecasts = np.stack(
        [quantiles(step(y=filled(x[:origin])[-past:], h=horizon, level=INTERVALS)) for origin in origins]
    )
    times = np.array(origins)[:, None] + np.arange(horizon)
    return (case["level"][times, None] + case["scale"][times, None] * forecasts if regressed else forecasts), seconds


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for peer in sys.argv[2:]:
        for path in sorted(Path(sys.argv[1]).glob("*.case.npz")):
            if not (result := path.with_name(path.name.replace("case", peer))).exists():
                forecasts, seconds = run(dict(np.load(path)), peer)
                np.savez(result, forecasts=forecasts, seconds=seconds)
                print(peer, path.name, file=sys.stderr)
