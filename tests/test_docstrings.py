"""Every public name is documented, and the examples in docstrings give what they show."""

import doctest
import importlib
from pathlib import Path

import pytest

import tretf

ROOT = Path(__file__).parents[1]
WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted((ROOT / "tretf").rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


@pytest.mark.slow
@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, tried = doctest.testmod(importlib.import_module(name), optionflags=doctest.ELLIPSIS)
    assert tried and not failed


@pytest.mark.parametrize("name", tretf.__all__)
def test_public_names_have_a_summary_and_an_example(name):
    value = getattr(tretf, name)
    assert value.__doc__.split("\n")[0].endswith(".")
    assert ">>> " in value.__doc__ or issubclass(value, Exception)
