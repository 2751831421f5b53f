import numpy as np
import pytest

from tretf.inference.parameters.axes import Axis, UnboundedAxis
from tretf.inference.parameters.space import Space


@pytest.mark.parametrize(
    ("other", "side"),
    [(Axis("b", 0, 1, limit="both"), 1), (UnboundedAxis("b", -1, 1), 1), (Axis("b", 0, 1), 0)],
    ids=["limiting cases", "no ends", "live ends"],
)
def test_only_other_live_ends_narrow_the_band_at_an_end(other, side):
    box = np.zeros((1, 1000, 15))
    # Piled against the upper end, with its mean 5% of the range away.
    box[0, :, 0] = 1 + 0.1 * np.log((np.arange(1000) + 0.5) / 1000)
    found = Space((Axis("a", 0, 1), *[other] * 14)).pressed_edges(box, np.zeros((1, 60)))
    assert found.numpy().tolist() == [[side, *[0] * 14]]
