import numpy as np
import pytest

import tretf
from tretf.models.chooser import ROUNDED, load_chooser
from tretf.models.chooser_training import train_chooser


@pytest.mark.slow
@pytest.mark.exhaustive
def test_a_small_chooser_learns_the_plainest_differences_and_reloads(tmp_path):
    train_chooser(simulations=5500, epochs=8, width=32, depth=1).save(tmp_path)
    chooser = load_chooser(tmp_path)
    gaussian, heavy = tretf.simulate("gaussian-ig", [3, 2, 30, 2]), tretf.simulate("nig-ig", [3, 2, 0, 1, 4])
    assert (
        chooser.probabilities(gaussian, "real")["gaussian-ig"]
        > 10 * chooser.probabilities(heavy, "real")["gaussian-ig"]
    )
    counts = chooser.probabilities(tretf.simulate("negbin-ig", [3, 2, 30, 1]), "counts")
    assert set(counts) == {"poisson-ig", "negbin-ig", "negbin-lm", "ambit-counts", ROUNDED}
    assert sum(counts.values()) == pytest.approx(1) and counts["negbin-ig"] + counts["negbin-lm"] > 0.6
    assert chooser.probabilities(np.round(gaussian), "counts")[ROUNDED] > 5 * counts[ROUNDED]
