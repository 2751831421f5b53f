import holidays
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from tretf.cli.main import main


@pytest.fixture(scope="session")
def write_report(tmp_path_factory):
    """Runs `tretf forecast --out` on a table, and gives the folder."""

    def write(table, *options):
        folder = tmp_path_factory.mktemp("report")
        command = ["forecast", "-", *map(str, options), "--out", str(folder)]
        result = CliRunner().invoke(main, command, input=table.to_csv(), catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return folder

    return write


@pytest.fixture(scope="session")
def shop(write_report):
    """Saturdays add 40%, promotions 50% and each degree 2%, and holidays take 60%. There was an outage, and a spike."""
    rng, days = np.random.default_rng(0), pd.date_range(end="2024-12-29", periods=420, name="day")
    promo, heat = (rng.random(420) < 0.15) | (days == days[-9]), rng.normal(15, 5, 420).round(1)
    off = np.array([day in holidays.country_holidays("DE", years=[2023, 2024]) for day in days])
    mean = 500 * (1 + 0.4 * (days.day_of_week == 5)) * (1 + 0.5 * promo) * (1 + 0.02 * (heat - 15)) * (1 - 0.6 * off)
    sales = rng.poisson(mean).astype(float)
    sales[300:305], sales[395], sales[-14:] = 0, 3 * sales[395], np.nan
    table = pd.DataFrame({"<b>sales</b>": sales, "<i>promo</i>": promo * 1, "heat": heat}, days)
    return write_report(table, "--column", "<b>sales</b>", "--covariates", "<i>promo</i>,heat", "--holidays", "DE")


@pytest.fixture(scope="session")
def shops(write_report):
    """Six series with a total. The fourth is empty, and the fifth has never changed, so it has a warning more."""
    rng, days = np.random.default_rng(0), pd.date_range("2024-01-01", periods=40, name="day")
    sizes = {"shop 10": 900, "shop 9": 20, "<script>window.run = true</script>": 4000, "empty": 0, "flat": 0, "a": 100}
    table = pd.DataFrame({name: rng.poisson(size, 40) for name, size in sizes.items()}, days).assign(
        empty=np.nan, flat=7
    )
    rows = table.melt(var_name="shop", value_name="units", ignore_index=False)
    return write_report(rows, "--by", "shop", "--total", "all", "--horizon", 7, "--cumulative")


@pytest.fixture(scope="session")
def sound_shops(write_report):
    """Two series that get no warning."""
    days = pd.date_range("2024-01-01", periods=50, name="day")
    table = pd.DataFrame(np.random.default_rng(0).poisson([20, 60], (50, 2)), days, ["north", "south"])
    return write_report(table.melt(var_name="shop", ignore_index=False), "--by", "shop", "--horizon", 7)
