"""Modules that have moved are still found under their released paths."""

import pickle
from importlib import import_module
from pathlib import Path

import pytest

from tretf import _released_paths

MODULES = (Path(__file__).parent / "saved" / "released-modules.txt").read_text().split()


def test_every_released_module_imports():
    assert [import_module(module).__name__ for module in MODULES] == MODULES


def test_every_moved_file_leads_to_one_that_exists():
    for released, present in _released_paths._FILES.items():
        assert f"tretf.{released}" in MODULES and import_module(f"tretf.{present}").__file__


def test_every_moved_name_leads_to_its_object():
    for released, present in _released_paths._NAMES.items():
        (old_module, old_name), (module, name) = f"tretf.{released}".split(":"), f"tretf.{present}".split(":")
        assert getattr(import_module(old_module), old_name) is getattr(import_module(module), name)


def test_a_released_path_gives_the_same_class_and_no_copy():
    from tretf.inference.networks.recipe import Recipe

    assert pickle.loads(b"ctretf.networks.recipe\nRecipe\n.") is Recipe


def test_a_file_that_became_a_folder_keeps_its_names():
    from tretf.models.uneven.family import ShareAxis

    assert pickle.loads(b"ctretf.models.uneven\nShareAxis\n.") is ShareAxis


def test_what_was_never_released_is_not_found():
    with pytest.raises(ModuleNotFoundError):
        import_module("tretf.networks.nothing")
    with pytest.raises(ImportError, match="nothing"):
        exec("from tretf.networks.recipe import nothing")
