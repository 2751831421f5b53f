"""What MkDocs does to these pages beyond plain Markdown: formulas, the commands' help, and the docstrings' layout."""

import html
import re
from pkgutil import resolve_name
from typing import Any

import click
import griffe
from latex2mathml.converter import convert
from tretf.cli.main import main

_HELP_GOES_HERE = "<!-- The help of each command -->"
_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
_EXAMPLE = re.compile(r"^>>> .*(?:\n.+)*", re.MULTILINE)
_SHARED_ENTRY = re.compile(r"^    (\w+(?:,\s+\w+)+): (.*(?:\n        .*)*)", re.MULTILINE)


def on_page_markdown(markdown: str, **_: Any) -> str:
    if _HELP_GOES_HERE not in markdown:
        return markdown
    return markdown.replace(_HELP_GOES_HERE, "\n".join(_help_of(name) for name in sorted(main.commands)))


def _help_of(name: str) -> str:
    context = click.Context(main.commands[name], info_name=f"tretf {name}", terminal_width=96)
    return f"## tretf {name}\n\n```text\n{context.get_help()}\n```\n"


def on_page_content(content: str, **_: Any) -> str:
    """Browsers draw MathML themselves, so the site needs no script from the network."""
    return _FORMULA.sub(
        lambda formula: convert(html.unescape(formula[2]), display="block" if formula[1] == "div" else "inline"),
        content,
    )


class PlainDocstrings(griffe.Extension):
    """The docstrings are written for `help()`: their examples have no heading, and options may share an entry."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            text = _SHARED_ENTRY.sub(_an_entry_each, obj.docstring.value)
            obj.docstring.value = _EXAMPLE.sub(lambda example: f"```pycon\n{example[0]}\n```", text)

    def on_function_instance(self, *, func: griffe.Function, **_: Any) -> None:
        """A default that is a named constant is shown by its value, as `help()` shows it."""
        for parameter in func.parameters:
            if isinstance(parameter.default, griffe.ExprName) and parameter.default.name.isupper():
                parameter.default = repr(resolve_name(parameter.default.canonical_path))


def _an_entry_each(entry: re.Match[str]) -> str:
    return "\n".join(f"    {name}: {entry[2]}" for name in re.split(r",\s+", entry[1]))
