"""The paper's application: daily electricity demand in nine US regions, beside its published table."""

from collections.abc import Sequence
from typing import Any

import click

import tretf
from benchmarks.measures import PUBLISHED, markdown
from tretf.data.reading import read_groups

_FORMATS = {"mu": ",.0f", "sigma": ",.0f", "beta": ".2f", "acf1": ".3f"}


def _cells(values: Sequence[float]) -> dict[str, str]:
    """From each parameter's MAP and interval in a row, then tau_eff."""
    cells = {}
    for index, (name, style) in enumerate(_FORMATS.items()):
        cells[f"`{name}`"] = "{} ({}, {})".format(*(format(value, style) for value in values[3 * index :][:3]))
    return cells | {"`tau_eff`": f"{values[-1]:.0f}"}


def _codes(fit: tretf.Fit) -> str:
    return ", ".join(warning.code for warning in fit.warnings) or "none"


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False))
def main(file: str) -> None:
    """FILE has the columns period, respondent and value."""
    beside: list[dict[str, Any]] = []
    chosen = []
    for region, series in sorted(read_groups(file, "respondent", column="value").items()):
        assert not isinstance(series, tretf.InputError)
        beside.append({"Region": region, "Fit": "*published*"} | _cells(PUBLISHED["application"][region]))
        fit = tretf.fit(series, "paper", periods=(14, 365), decompose="mstl")
        table = fit.summary()
        values = [*table.loc[list(_FORMATS), ["map", "low", "high"]].to_numpy().ravel(), table["map"]["tau_eff"]]
        beside.append({"Fit": "`paper`"} | _cells(values) | {"Warnings": _codes(fit)})
        fit = tretf.fit(series, periods=(7, 365.25))
        medians, failed = fit.summary()["median"], [check.statistic for check in fit.checks if check.failed]
        chosen.append(
            {
                "Region": region,
                "Model": f"`{fit.model}`",
                "`sigma`": f"{medians['sigma']:,.0f}",
                "`acf1`": medians["acf1"],
            }
            | {"`tau_eff`": f"{medians['tau_eff']:.0f}", "Warnings": _codes(fit), "Failed checks": "; ".join(failed)}
        )
    click.echo(markdown(beside) + "\n" + markdown(chosen))


if __name__ == "__main__":
    main()
