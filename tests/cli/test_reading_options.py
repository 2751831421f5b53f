import click
import pytest
from click.testing import CliRunner
from tretf.cli.preparing import preparing_options, series_options
from tretf.cli.reading import read_arguments, reading_options


@click.command()
@preparing_options
@reading_options
def command(**options):
    series = series_options(options)
    preparing = {name: options[name] for name in ("trend", "decompose")}
    return read_arguments(options), {"log": series.log, "periods": series.periods} | preparing


def test_only_given_options_are_passed_on():
    assert command.main([], standalone_mode=False) == (
        {},
        {"log": False, "periods": (), "trend": False, "decompose": "regression"},
    )
    words = ["--where", "a=b=c", "--where", "d=e", "--month-first", "--header-line=0", "--periods=14,365", "--log"]
    assert command.main(words, standalone_mode=False) == (
        {"where": {"a": "b=c", "d": "e"}, "day_first": False, "header_line": 0},
        {"log": True, "periods": (14, 365), "trend": False, "decompose": "regression"},
    )


@pytest.mark.parametrize("words", ["--where PJM", "--where a=1 --where a=2", "--replace kg", "--periods weekly"])
def test_bad_usage(words):
    result = CliRunner().invoke(command, words)
    assert result.exit_code == 2
    assert words.split()[0] in result.output


def test_replacements():
    words = ["--replace", "<=1=0.5", "--replace", "kg="]
    assert command.main(words, standalone_mode=False)[0] == {"replace": {"<=1": "0.5", "kg": ""}}


def test_counts_and_zeros():
    words = ["--duplicates", "count", "--absent", "zero"]
    assert command.main(words, standalone_mode=False)[0] == {"duplicates": "count", "absent": "zero"}
