"""Changes near the end of a series, which are judged by its own earlier ones.

The server shares these, so they have no branches, and `xp` may be TensorFlow's imitation of NumPy.
"""

from typing import Any, NamedTuple

import numpy as np

# These thresholds are round figures, and follow from no theory.
_READ, _FEWEST_EARLIER, _LASTED = 1000, 10, 3
# A step into one of the last few values is wild if it is this many times the largest before them.
_LAST_FEW, _WILD = 5, 3.0
# A shift is sought in the last few cycles. It is this many times the usual change between cycles, and over twice any
# earlier one.
_RECENT_CYCLES, _EARLIER_CYCLES, _SHIFT, _NARROWEST = 6, 40, 6.0, 4


class Change(NamedTuple):
    found: Any
    place: Any  # from the end, as a negative index
    before: Any
    after: Any


def wild_near_the_end(x: Any, xp: Any = np) -> Change:
    """A value that came by a wild step, and that those after it have not borne out."""
    x = _last(x, _READ, xp)
    places = xp.argsort(xp.where(xp.isnan(x), -1.0, np.arange(float(_READ))))
    y = xp.take(x, places)
    steps = xp.abs(y[1:] - y[:-1])
    earlier = xp.max(xp.where(xp.isnan(steps), 0.0, steps)[:-_LAST_FEW])
    # After a constant stretch, the value itself is the measure.
    wild = steps[-_LAST_FEW:] > xp.where(earlier > 0, _WILD * earlier, xp.maximum(xp.abs(y[-_LAST_FEW - 1]), _WILD))
    first = _READ - _LAST_FEW + xp.argmax(xp.where(wild, 1.0, 0.0))
    before, after = xp.take(y, first - 1), xp.take(y, first)
    lasts = (_READ - first >= _LASTED) & (xp.abs(y[-1] - after) < xp.abs(after - before) / 2)
    found = xp.any(wild) & ~lasts & ~xp.isnan(y[-_LAST_FEW - _FEWEST_EARLIER])
    return Change(found, xp.take(places, first) - _READ, before, after)


def shift_near_the_end(x: Any, period: float, xp: Any = np) -> Change:
    """Each value is set against the same phase one stretch before, a stretch being whole cycles, so seasons cancel."""
    width = round(period) * -(-_NARROWEST // round(period))
    count = (_RECENT_CYCLES + _EARLIER_CYCLES) * width
    y, place = _last(x, count + width, xp), np.arange(float(count))
    changes = y[width:] - y[:-width]
    seen = xp.where(xp.isnan(changes), 0.0, np.ones(count))
    start = xp.min(xp.where(seen > 0, place, float(count)))
    split = xp.maximum(count - _RECENT_CYCLES * width + 0.0, xp.floor((start + 2 * count) / 3))
    known = xp.where(split > place, seen, 0.0)
    drift = xp.sum(xp.where(known > 0, changes, 0.0)) / xp.maximum(xp.sum(known), 1.0)
    sums, counts = (_ahead(part, width, xp) for part in (xp.where(seen > 0, changes - drift, 0.0), seen))
    sizes = xp.where(counts >= _LASTED, xp.abs(sums) / xp.sqrt(xp.maximum(counts, 1.0)), 0.0)
    best, clear = xp.argmax(xp.where(split > place, -1.0, sizes)), xp.where(split - width >= place, seen, 0.0)
    usual = xp.sum(clear * sizes) / xp.maximum(xp.sum(clear), 1.0)
    large = xp.take(sizes, best) > xp.maximum(_SHIFT * usual, 2 * xp.max(clear * sizes))

    # A spike or a spell that has passed is no shift: most of the latest values must stand apart from the old level too.
    old, new = xp.take(y, best + (np.arange(count, count + width) - best) % width), y[count:]
    step = xp.take(sums, best) / xp.maximum(xp.take(counts, best), 1.0)
    both = ~xp.isnan(old + new) & (best + width <= np.arange(count, count + width))
    size, apart, before, after = (
        xp.sum(xp.where(both, part, 0.0))
        for part in (np.ones(width), xp.where((new - old) * step > step * step / 2, np.ones(width), 0.0), old, new)
    )
    found = large & (2 * apart > size) & (xp.sum(clear) >= max(_FEWEST_EARLIER, 2 * width))
    return Change(found, best - count, before / xp.maximum(size, 1.0), after / xp.maximum(size, 1.0))


def _last(x: Any, count: int, xp: Any) -> Any:
    return xp.reshape(xp.concatenate([np.full(count, np.nan), x[-count:]])[-count:], [count])


def _ahead(x: Any, width: int, xp: Any) -> Any:
    """The sum of each value and those after it, up to `width` in all."""
    totals = xp.cumsum(xp.concatenate([np.zeros(1), x, np.zeros(width - 1)]))
    return totals[width:] - totals[:-width]
