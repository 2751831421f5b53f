import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import tretf
from tretf.inference.posterior.saving import load_folder
from tretf.inference.storage import weights
from tretf.inference.summaries.observation import Observation

VERSION_1 = Path(__file__).parents[2] / "saved" / "format-1"
VERSION_2 = VERSION_1.with_name("format-2")


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(VERSION_1 / "trawl", tmp_path / "model"))


def edit(folder, change):
    manifest = json.loads((folder / "manifest.json").read_text())
    change(manifest)
    (folder / "manifest.json").write_text(json.dumps(manifest))


@pytest.mark.parametrize("name", ["trawl", "custom", "positive", "counts", "fixed"])
def test_format_1_still_gives_its_answers(name):
    then = json.loads((VERSION_1 / f"{name}-answers.json").read_text())
    estimator, x = tretf.load(VERSION_1 / name), np.array(then["x"], dtype=float)
    np.testing.assert_allclose(estimator.sample(x, 5, seed=1), then["draws"], rtol=2e-3, atol=2e-3)
    np.testing.assert_allclose(estimator.log_ratio(x, then["draws"]), then["log_ratio"], atol=2e-3)


def test_format_2_still_gives_its_answers():
    then = json.loads((VERSION_2 / "trials-answers.json").read_text())
    estimator, x = tretf.load(VERSION_2 / "trials"), np.array(then["x"])
    np.testing.assert_allclose(estimator.sample(x, 5, seed=1), then["draws"], rtol=2e-3, atol=2e-3)
    np.testing.assert_allclose(estimator.log_ratio(x, then["draws"]), then["log_ratio"], atol=2e-3)
    with pytest.warns(tretf.UnfamiliarDataWarning, match="unlike"):
        estimator.sample(x + 100, 1)
    with pytest.warns(tretf.UntrainedLengthWarning):
        estimator.sample(np.tile(x, (20, 1)), 1)


def test_format_2_still_gives_a_curve_its_columns():
    then = json.loads((VERSION_2 / "curve-inputs.json").read_text())
    inputs = Observation.from_json(then["observation"]).inputs(np.array([then["x"]]))
    np.testing.assert_allclose(inputs.values[0], then["inputs"], rtol=2e-3, atol=2e-3)


def test_the_kinds_of_axis_are_handed_in_and_not_found_among_the_imports(folder):
    with pytest.raises(tretf.ModelFileError, match="ig-lag-one"):
        load_folder(folder)
    assert tretf.load(folder).parameter_names[0] == "gamma_acf"


def test_a_reloaded_model_gives_the_same_draws(shipped, nig_series, tmp_path):
    shipped("nig-ig").save(tmp_path)
    reloaded = tretf.load(tmp_path)
    np.testing.assert_array_equal(reloaded.sample(nig_series, seed=2), shipped("nig-ig").sample(nig_series, seed=2))
    assert reloaded.manifest == shipped("nig-ig").manifest
    assert sum(path.stat().st_size for path in tmp_path.iterdir()) < 5e6


def truncate(path):
    path.write_bytes(path.read_bytes()[:200])


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda f: truncate(f / "manifest.json"), "manifest cannot be read"),
        (lambda f: truncate(next(f.glob("*.npz"))), "checksum"),
        (lambda f: next(f.glob("*.npz")).unlink(), "cannot be read"),
        (lambda f: (f / "manifest.json").unlink(), "neither a shipped model"),
        (lambda f: edit(f, lambda m: m.update(format_version=99)), "Upgrade tretf"),
        (lambda f: edit(f, lambda m: m.pop("axes")), "lacks 'axes'"),
        (lambda f: edit(f, lambda m: m["axes"].pop()), "blocks do not match"),
        (lambda f: edit(f, lambda m: m["network"]["architecture"].update(width=7)), "does not describe its weights"),
    ],
)
def test_damage_gets_a_clear_error(folder, damage, message):
    damage(folder)
    with pytest.raises(tretf.ModelFileError, match=message):
        tretf.load(folder)


def test_an_interrupted_save_leaves_the_old_model(folder, monkeypatch):
    def fail(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(weights, "write_text", fail)
    with pytest.raises(KeyboardInterrupt):
        tretf.load("poisson-ig").save(folder)
    assert tretf.load(folder).name == "nig-ig"


def test_saving_spares_a_foreign_manifest(folder, tmp_path):
    (tmp_path / "manifest.json").write_text('{"name": "my web app"}')
    with pytest.raises(tretf.InputError, match="something other"):
        tretf.load(folder).save(tmp_path)


def test_an_encoder_that_holds_code_is_not_run(folder):
    edit(folder, lambda m: m["network"].update(encoder={"module": "fractions", "class_name": "Fraction", "config": {}}))
    with pytest.raises(tretf.ModelFileError, match="code of your own"):
        tretf.load(folder)
