"""The command that writes the examples' output and pictures into the manual."""

import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner
from PIL import Image

from benchmarks.refresh_docs import main, shows_results

PAGE = """# A page

```sh
touch installed
```

```python
# Save as sizes.py
SIZE = 6
```

```python
import pathlib, warnings
from sizes import SIZE

print("not shown")
```

```py
raise SystemExit
```

Prose, so the next block is not output.

```text
kept
```

```python
warnings.warn("Take care.")
print(7 * SIZE, pathlib.Path("installed").exists(), "  ")
```

```text
PYTHON```

```sh
printf '\\r 10%%\\r100%%\\n' >&2
echo note >&2
python -c 'import sizes; print(sizes.SIZE)'
```

```text
SHELL```
"""


def refreshed(page, text):
    page.write_text(text)
    result = CliRunner().invoke(main, [str(page)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return page.read_text()


@pytest.mark.parametrize("before", ["", "stale\n\nlines\n"])
def test_only_the_outputs_change(tmp_path, before):
    text = refreshed(tmp_path / "page.md", PAGE.replace("PYTHON", before).replace("SHELL", before))
    assert text == PAGE.replace("PYTHON", "UserWarning: Take care.\n42 False\n").replace("SHELL", "note\n6\n")
    assert list(tmp_path.iterdir()) == [tmp_path / "page.md"]


def test_a_saved_picture_goes_where_the_page_shows_it(tmp_path):
    code = "import matplotlib.pyplot as plt\nplt.figure(figsize=(2, 1), facecolor='red').savefig('red.png', dpi=50)"
    text = f"```python\n{code}\n```\n\n![Red](pictures/red.png) ![Drawn elsewhere](other.png)\n"
    assert shows_results(text) and refreshed(tmp_path / "page.md", text) == text
    assert [path.relative_to(tmp_path) for path in tmp_path.rglob("*.png")] == [Path("pictures/red.png")]
    assert Image.open(tmp_path / "pictures/red.png").convert("RGB").getcolors() == [(5000, (255, 0, 0))]


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="There is no Chromium on the path.")
def test_a_report_is_photographed(tmp_path):
    code = "import pathlib\npathlib.Path('blue.html').write_text('<body style=background:blue>')"
    refreshed(tmp_path / "page.md", f'```python\n{code}\n```\n\n![Blue](top.png "blue.html")\n')
    assert Image.open(tmp_path / "top.png").convert("RGB").getpixel((100, 100)) == (0, 0, 255)


@pytest.mark.parametrize(("language", "code", "cause"), [("python", "1 / 0", "line 4"), ("sh", "exit 3", "status 3")])
def test_a_broken_page_is_named_and_kept_and_the_rest_are_refreshed(tmp_path, language, code, cause):
    broken, sound = tmp_path / "broken.md", tmp_path / "sound.md"
    broken.write_text(text := f"# Broken\n\n```{language}\n{code}\n```\n\n```text\nold\n```\n")
    sound.write_text("```python\nprint('n' + 'ew')\n```\n\n```text\nold\n```\n")
    result = CliRunner().invoke(main, [str(broken), str(sound)])
    assert result.exit_code == 1 and cause in result.output and result.output.endswith("broken.md\n")
    assert broken.read_text() == text and "new" in sound.read_text()


def test_a_page_with_nothing_to_refresh_is_known():
    assert shows_results(PAGE.replace("PYTHON", "").replace("SHELL", ""))
    assert not shows_results("```python\nprint(1)\n```\n\nA diagram:\n\n```text\na -> b\n```\n\n![A plot](plot.png)\n")
