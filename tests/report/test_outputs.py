import json

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.tsa.stattools import acf

import tretf
from tretf._plain_text import folder_names
from tretf.report.empirical_acf import empirical_acf


def test_saved_files_keep_names_as_text(nig_series, tmp_path):
    name = "=SUM(A1) <b>$\\oops{$</b> 需要"
    fit = tretf.fit(pd.Series(nig_series, pd.date_range("2020-01-01", periods=1500), name=name), "nig-ig", periods=7)
    fit.save(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;" in page and "<b>" not in page and "http" not in page.replace("data:image", "").split("base64")[0]
    assert page.count('src="data:image/png') == page.count("src=") == 4
    assert set(pd.read_csv(tmp_path / "summary.csv")["series"]) == {f"'{name}"}
    assert json.loads((tmp_path / "summary.json").read_text())[0]["series"] == name
    np.testing.assert_allclose(pd.read_csv(tmp_path / "draws.csv"), fit.draws)
    assert fit.plot().axes[2].get_xlabel() == "lag, in days"


@given(st.lists(st.one_of(st.text(), st.sampled_from(["..", "a/b", "A_B", "CON", "report.html"])), max_size=8))
def test_folder_names_are_safe_and_distinct(names):
    folders = folder_names(names)
    assert len({folder.casefold() for folder in folders}) == len(names)
    assert all(folder and folder != "CON" and not set(folder) & set('./\\:*?"<>|\0') for folder in folders)


def test_empirical_acf_against_statsmodels(nig_series):
    ours = empirical_acf(nig_series, np.arange(21))
    values, interval = acf(nig_series, nlags=20, adjusted=True, alpha=0.05)[:2]
    np.testing.assert_allclose(ours.values, values, atol=1e-10)
    np.testing.assert_allclose(ours.bartlett[1:], (interval[:, 1] - values)[1:], rtol=1e-3)
    assert ((ours.bootstrap[0] <= values + 1e-9) & (values <= ours.bootstrap[1] + 1e-9)).all()
