import json
import threading
import traceback
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import pytest
from click.testing import CliRunner
from tretf.cli.download_eia import download_eia

from tretf.data.reading import eia, read_groups
from tretf.errors import InputError, TretfError

KEY = "made-up/key"
DAYS = [1, 2, 3, 5, 6, 7, 8]


class Handler(BaseHTTPRequestHandler):
    """Sends the scripted replies, then pages of at most three rows."""

    def do_GET(self):
        query = dict(parse_qsl(urlsplit(self.path).query))
        self.server.queries.append(query)
        name, offset = query["facets[respondent][]"], int(query["offset"])
        rows = [{"period": f"2024-01-0{day}", "respondent": name, "value": str(day)} for day in DAYS if name != "NONE"]
        page = {"response": {"total": str(len(rows)), "data": rows[offset : offset + 3]}}
        status, body = self.server.script.pop(0) if self.server.script else (200, page)
        if status is None:
            return  # the connection drops
        self.send_response(status)
        if status == 429:
            self.send_header("Retry-After", "7")
        self.end_headers()
        self.wfile.write((body if isinstance(body, str) else json.dumps(body)).replace("ECHO", self.path).encode())

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.queries, server.script, server.waits, server.out = [], [], [], tmp_path / "demand.csv"
        monkeypatch.setenv("EIA_API_KEY", KEY)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(eia, "time", SimpleNamespace(sleep=server.waits.append))
        base = ["--base-url", f"http://127.0.0.1:{server.server_port}/v2", "--out", str(server.out)]
        server.run = lambda *words: CliRunner().invoke(download_eia, [*base, *words], catch_exceptions=False)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_pages_are_joined_into_a_file_that_reads_back(server):
    assert "14 rows" in server.run("--respondent", "pjm,CISO", "--end", "2024-12-31").output
    groups = read_groups(server.out, "respondent")
    assert {name: series.dropna().tolist() for name, series in groups.items()} == {"PJM": DAYS, "CISO": DAYS}
    assert [query["facets[timezone][]"] for query in server.queries] == ["Eastern"] * 3 + ["Pacific"] * 3
    expected = {"api_key": KEY, "facets[type][]": "D", "sort[0][column]": "period", "end": "2024-12-31"}
    assert all(query.items() >= expected.items() for query in server.queries)
    assert min(server.waits) > 0.2


def test_passing_failures_are_retried(server):
    server.script += [(429, ""), (503, ""), (None, ""), (200, "<html>")]
    assert "7 rows" in server.run("--respondent", "PJM").output
    assert server.waits[1:5] == [7, 2, 4, 8]


@pytest.mark.parametrize(
    ("script", "kind", "message"),
    [
        ([(403, {"error": {"code": "API_KEY_INVALID", "message": KEY}})], InputError, "EIA_API_KEY"),
        ([(400, {"error": f"Bad facet for {KEY} in ECHO", "code": 400})], InputError, "Bad facet"),
        ([(200, {"error": "Bad date", "code": 400})], InputError, "Bad date"),
        ([(500, "ECHO")] * 5, TretfError, "5 times.*500"),
        ([(200, {"response": {"total": "9", "data": []}})], TretfError, "announced 9"),
        ([(200, {"request": "ECHO"})], TretfError, "expected form"),
    ],
)
def test_a_failure_hides_the_key_and_keeps_the_old_file(server, script, kind, message):
    server.out.write_text("old")
    server.script += script
    with pytest.raises(kind, match=message) as caught:
        server.run("--respondent", "PJM")
    assert caught.type is kind
    assert "made-up" not in "".join(traceback.format_exception(caught.value))
    assert [path.read_text() for path in server.out.parent.iterdir()] == ["old"]


def test_a_region_without_rows(server):
    with pytest.raises(InputError, match="no demand for 'NONE'"):
        server.run("--respondent", "NONE", "--timezone", "eastern")


def test_mistakes_are_caught_before_any_request(server, monkeypatch):
    with pytest.raises(InputError, match="--timezone"):
        server.run("--respondent", "ISNE")
    with pytest.raises(InputError, match="before --start"):
        server.run("--end", "2018-01-01")
    monkeypatch.delenv("EIA_API_KEY")
    with pytest.raises(InputError, match="EIA_API_KEY"):
        server.run()
    assert server.queries == []
