"""Progress bars, on standard error."""

import sys

from tqdm import tqdm


def progress_bar(total: int, label: str, show: bool = True) -> tqdm:
    """A bar that stays silent for short work, and writes seldom when standard error is a log file."""
    terminal = sys.stderr.isatty()
    return tqdm(total=total, desc=label, disable=not show, delay=2, mininterval=0.2 if terminal else 15)
