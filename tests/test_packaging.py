"""The source archive and the wheel hold what they need."""

import shutil
import tarfile
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
FOLDERS = ("benchmarks", "cli", "docs", "saved_models", "tests", "tretf")


def files_in(root, folder):
    paths = [path for path in (root / folder).rglob("*") if path.is_file() and "__pycache__" not in path.parts]
    return {path.relative_to(root).as_posix() for path in paths}


def test_every_package_is_listed():
    found = {path.parent.relative_to(ROOT).as_posix() for path in (ROOT / "tretf").rglob("__init__.py")}
    found |= {"tretf/cli", "tretf/saved_models"}
    assert {name.replace("/", ".") for name in found} == set(PROJECT["tool"]["setuptools"]["packages"])


def test_the_page_on_installing_states_each_floor():
    page = (ROOT / "docs/reference/environment.md").read_text(encoding="utf-8")
    extras = PROJECT["project"]["optional-dependencies"]
    for requirement in PROJECT["project"]["dependencies"] + extras["arviz"] + extras["dask"]:
        name, floor = requirement.split(";")[0].split(",")[0].split(">=")
        assert f"`{name}` {floor}" in page


@pytest.mark.slow
def test_the_source_archive_holds_the_code_models_tests_and_docs(run_python, tmp_path):
    source = tmp_path / "source"
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, source / folder, symlinks=True, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("MANIFEST.in", "README.md", "mkdocs.yml", "pyproject.toml"):
        shutil.copy(ROOT / name, source)
    result = run_python("from setuptools import build_meta; build_meta.build_sdist('..')", cwd=source)
    assert result.returncode == 0, result.stderr
    with tarfile.open(next(tmp_path.glob("tretf-*.tar.gz"))) as archive:
        held = {name.partition("/")[2] for name in archive.getnames()}
    assert not set().union(*(files_in(source, folder) for folder in FOLDERS)) - held
