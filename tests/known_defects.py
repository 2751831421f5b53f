"""The mark for a test that asserts the right value, which the product does not give yet."""

import pytest


def known_defect(reason):
    """The test fails once the defect is mended, and also if it breaks in any way but its assertion."""
    return pytest.mark.xfail(raises=AssertionError, strict=True, reason=reason)
