import pytest
from click.testing import CliRunner
from tretf.cli.main import main


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--levels", "low,high"], "not a list of numbers"),
        (["--levels", "80,95"], "from 0.001 to 0.999"),
        (["--horizon", "1000000"], "horizon must be a whole number"),
        (["--covariates", "2"], "Only the general forecaster is served with covariates"),
    ],
)
def test_bad_options_are_refused_and_write_nothing(options, message, tmp_path):
    result = CliRunner().invoke(main, ["export", "gaussian-ig", str(tmp_path / "served"), *options])
    assert result.exit_code == 2 and message in result.output
    assert not list(tmp_path.iterdir())
