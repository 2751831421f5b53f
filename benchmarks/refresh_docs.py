"""Runs the manual's examples, and writes their real output and pictures back into its pages.

A page runs from top to bottom, in an empty folder of its own:

- A `python` block runs, and sees the names of the earlier ones. One whose first line is `# Save as NAME` is written to
  that file instead. A `py` block does not run.
- An `sh` block runs only if it shows its output, so one that installs or starts a server is left alone.
- A `text` block straight after either kind, with no prose between, is its output: what it printed, and its warnings.
- `![...](pictures/NAME.png)` is replaced if the examples saved a file `NAME.png`.
- `![...](pictures/NAME.png "results/report.html")` becomes a picture of the top of that page, taken by Chromium.
"""

import contextlib
import io
import os
import re
import shutil
import subprocess
import sys
import tempfile
import textwrap
import traceback
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import click
import pandas as pd
from matplotlib import pyplot
from PIL import Image

from tretf._files import replacing

ROOT = Path(__file__).parents[1]
_LINES = r"(?:(?!```).*\n)*"
_EXAMPLE = re.compile(rf"^```(?P<language>\w*)\n(?P<code>{_LINES})```(?:\n+```text\n(?P<output>{_LINES})```)?$", re.M)
_PICTURE = re.compile(r'!\[[^]]*\]\((?P<path>[^)\s]+\.png)(?: "(?P<report>[^"]+\.html)")?\)')
_SAVE_AS = re.compile(r"# Save as (\S+)\n")
_WINDOW, _COLOURS, _COLUMNS = "900,860", 64, 120


class Refreshed(NamedTuple):
    text: str
    pictures: dict[str, bytes]  # by their paths in the page


def shows_results(text: str) -> bool:
    """Whether the page has any output or picture that its examples make."""
    examples = [example for example in _EXAMPLE.finditer(text) if example["language"] in ("python", "sh")]
    code = "".join(example["code"] for example in examples)
    drawn = any(picture["report"] or Path(picture["path"]).name in code for picture in _PICTURE.finditer(text))
    return drawn or any(example["output"] is not None for example in examples)


def run_page(page: Path, folder: Path, names: dict[str, Any] | None = None, screenshots: bool = True) -> Refreshed:
    """Runs the page in `folder`, and leaves its variables in `names`. The page itself is not changed."""
    text, variables = page.read_text("utf-8"), {} if names is None else names
    variables["__name__"] = "__main__"

    def with_real_output(example: re.Match[str]) -> str:
        language, code, shown = example["language"], example["code"], example["output"] is not None
        if language == "python" and (file := _SAVE_AS.match(code)):
            Path(file[1]).write_text(code, "utf-8")
            return example[0]
        if language == "python":
            lines_before = "\n" * text.count("\n", 0, example.start("code"))  # so that a traceback has the page's lines
            output = _run_python(compile(lines_before + code, page, "exec"), variables)
        elif language == "sh" and shown:
            output = _run_shell(code)
        else:
            return example[0]
        return f"```{language}\n{code}```\n\n```text\n{_tidied(output)}```" if shown else example[0]

    page, folder = page.resolve(), folder.resolve()
    with _working_in(folder):
        text = _EXAMPLE.sub(with_real_output, text)
    pictures = {}
    for picture in _PICTURE.finditer(text):
        made = folder / Path(picture["path"]).name
        if picture["report"]:
            report = (folder / picture["report"]).resolve(strict=True)
            if screenshots:
                _take_screenshot(report, made)
        if made.is_file():
            pictures[picture["path"]] = _compressed(made)
    return Refreshed(text, pictures)


@contextlib.contextmanager
def _working_in(folder: Path) -> Iterator[None]:
    """As in a Python started there, in a wide window, which can import the files that the page has saved."""
    pyplot.switch_backend("agg")
    sys.path.insert(0, str(folder))
    try:
        with contextlib.chdir(folder), pd.option_context("display.width", _COLUMNS, "display.max_columns", None):
            yield
    finally:
        sys.path.remove(str(folder))
        for file in folder.glob("*.py"):
            sys.modules.pop(file.stem, None)
        pyplot.close("all")


def _run_python(code: Any, variables: dict[str, Any]) -> str:
    with contextlib.redirect_stdout(io.StringIO()) as output, warnings.catch_warnings():
        warnings.resetwarnings()
        for for_developers in (DeprecationWarning, PendingDeprecationWarning, ImportWarning, ResourceWarning):
            warnings.simplefilter("ignore", for_developers)
        warnings.showwarning = lambda message, category, *_, **__: print(f"{category.__name__}: {message}")
        exec(code, variables)
    return output.getvalue()


def _run_shell(code: str) -> str:
    """`tretf` and `python` are those of this environment."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "PYTHONUNBUFFERED": "1"}
    result = subprocess.run(["bash", "-ec", code], env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    if result.returncode:
        raise RuntimeError(f"{code.strip()}\nended with status {result.returncode}:\n{result.stdout.decode()}")
    return result.stdout.decode()


def _tidied(output: str) -> str:
    """Without trailing blanks, and without progress bars, which redraw their line. Long sentences are wrapped."""
    lines = [line.rstrip() for line in output.split("\n") if "\r" not in line]
    lines = [line if "  " in line else textwrap.fill(line, _COLUMNS, break_on_hyphens=False) for line in lines]
    return "\n".join(lines).strip("\n") + "\n"


def _take_screenshot(report: Path, picture: Path) -> None:
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        click.echo(f"There is no Chromium on the path, so {picture.name} stays as it is.", err=True)
        return
    # Chromium's sandbox does not start under root, as in a container.
    options = ["--headless", "--hide-scrollbars", f"--window-size={_WINDOW}", *["--no-sandbox"] * (os.geteuid() == 0)]
    subprocess.run([chromium, *options, f"--screenshot={picture}", report.as_uri()], check=True, capture_output=True)


def _compressed(picture: Path) -> bytes:
    with Image.open(picture) as image, io.BytesIO() as file:
        image.convert("RGB").quantize(_COLOURS, Image.Quantize.FASTOCTREE).save(file, "png", optimize=True)
        return file.getvalue()


def _replace(path: Path, content: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content)


@click.command()
@click.argument("pages", nargs=-1, type=click.Path(exists=True, dir_okay=False, path_type=Path))
def main(pages: tuple[Path, ...]) -> None:
    """Refresh PAGES, or every page of the manual that shows output or pictures."""
    manual = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
    failed = []
    for page in pages or [page for page in manual if shows_results(page.read_text("utf-8"))]:
        click.echo(f"Running {os.path.relpath(page)}", err=True)
        try:
            with tempfile.TemporaryDirectory() as folder:
                refreshed = run_page(page, Path(folder))
        except Exception:  # one broken page does not cost the others
            traceback.print_exc()
            failed.append(os.path.relpath(page))
            continue
        _replace(page, refreshed.text.encode())
        for path, content in refreshed.pictures.items():
            _replace(page.parent / path, content)
    if failed:
        raise click.ClickException(f"An example failed in these pages, which were not changed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
