"""Numbers that probably stand for a missing value. They only get a note, and the thresholds are round figures."""

import re

import numpy as np

# Runs of one digit, the ends of integer types, and the fill values of NetCDF and of single precision.
_CUSTOMARY = re.compile(r"-9|-?(?:9{2,}|8{3,}|7{3,}|6{3,})(?:\.[6-9]+)?|-?9{3,}[0-8]|-?3276[678]|65535|-?214748364[78]")
_HUGE = 1e19
_MOST_CODES = 3  # at each end


def likely_codes(values: np.ndarray) -> list[float]:
    """The lowest and highest values that stand apart from the rest, and are customary codes or often repeated."""
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) < 2:
        return []
    return [*_lowest(distinct, counts, 1), *_lowest(-distinct[::-1], counts[::-1], -1)]


def _customary(value: float) -> bool:
    return abs(value) >= _HUGE or bool(_CUSTOMARY.fullmatch(repr(float(value)).removesuffix(".0")))


def _lowest(ordered: np.ndarray, counts: np.ndarray, sign: int) -> list[float]:
    """The codes at the low end of `ordered`, which holds the distinct values times `sign`."""
    ends = range(max(len(ordered) - _MOST_CODES, 1), len(ordered))
    top = next((end for end in ends if end > 1 and _customary(sign * ordered[end])), len(ordered))
    for count in range(min(_MOST_CODES, top - 1), 0, -1):
        rest = ordered[count:top]
        if all(
            _is_code(sign * ordered[place], counts[place], rest[0] - ordered[place], sign * rest)
            for place in range(count)
        ):
            return [float(sign * value) + 0.0 for value in ordered[:count]]
    # -1 lies next to counts, but has no tail below it as a measurement would.
    if sign == 1 and ordered[0] == -1 and ordered[1] >= 0 and len(ordered) > 5 and counts[0] >= max(5, 0.3 * counts[1]):
        return [-1.0]
    return []


def _is_code(value: float, count: int, gap: float, rest: np.ndarray) -> bool:
    spread = float(np.ptp(rest))
    if _customary(value) and gap > spread / 2:
        return True
    if len(rest) < 8:
        return False
    # Against the spacing of the values next to it, since the other end may have a long tail.
    apart = gap > 20 * np.median(np.abs(np.diff(rest[:8])))
    if value == 0:
        return bool(count >= 2 and gap > spread)
    if value < 0 <= rest.min():
        far = gap > spread / 2
        return bool(value % 1 == 0 and (apart or far or _customary(value) if count >= 2 else far and value % 100 == 0))
    return bool(count >= 3 and (gap > spread / 2 or _customary(value) and apart))
