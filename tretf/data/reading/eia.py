"""Daily electricity demand from version 2 of the API of the US Energy Information Administration."""

import json
import os
import re
import time
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Iterable
from datetime import date
from http.client import HTTPException
from typing import Any

import pandas as pd

from tretf._files import replacing
from tretf._progress import progress_bar
from tretf.errors import InputError, TretfError

BASE_URL = "https://api.eia.gov/v2"
# Each day is reported in five zones with different totals; a region's own zone gives its calendar days.
HOME_ZONES = {
    "AZPS": "Arizona",
    "BPAT": "Pacific",
    "CISO": "Pacific",
    "DUK": "Eastern",
    "ERCO": "Central",
    "FPL": "Eastern",
    "MISO": "Central",
    "NYIS": "Eastern",
    "PJM": "Eastern",
}
ZONES = ("Arizona", "Central", "Eastern", "Mountain", "Pacific")
_COLUMNS = ["period", "respondent", "timezone", "value", "value-units"]
_PAGE = 5000
_PAUSE = 0.25  # seconds before each request: the service allows five a second
_ATTEMPTS = 5
_TIMEOUT = 60


def download_demand(
    path: str | os.PathLike[str],
    respondents: Iterable[str] = tuple(HOME_ZONES),
    *,
    start: date = date(2019, 1, 1),
    end: date | None = None,
    timezone: str | None = None,
    base_url: str = BASE_URL,
    progress: bool = True,
) -> pd.DataFrame:
    """Download daily demand in MWh to a CSV file. The API key comes from the variable EIA_API_KEY.

    Args:
        path: The file to write. It is replaced only when the download is complete.
        respondents: The codes of balancing authorities.
        start, end: The first and last days. Without `end`, the latest.
        timezone: The zone whose days are summed, one of `ZONES`. By default, each region's own.
        base_url: The address of the API.
        progress: Show a progress bar.

    Returns:
        The rows of the file, one for each region and day.

    >>> download_demand("demand.csv", ["PJM"], start=date(2024, 1, 1))  # doctest: +SKIP
    """
    key = os.environ.get("EIA_API_KEY", "").strip()
    if not key:
        raise InputError("Set EIA_API_KEY to your API key. Keys are free at https://www.eia.gov/opendata/.")
    if not re.fullmatch(r"https?://[!-~]+", base_url) or "?" in base_url:
        raise InputError(f"--base-url must be an http or https address without a query, such as {BASE_URL}.")
    if end is not None and end < start:
        raise InputError(f"--end {end} is before --start {start}. Swap them.")
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder. Give --out the name of a file.")
    zones = {name: timezone or HOME_ZONES.get(name, "") for name in (name.strip().upper() for name in respondents)}
    for name, zone in zones.items():
        if zone not in ZONES:
            raise InputError(f"No time zone is known for {name!r}. Give --timezone one of {', '.join(ZONES)}.")

    url = f"{base_url.rstrip('/')}/electricity/rto/daily-region-data/data/"
    query = {"frequency": "daily", "data[0]": "value", "facets[type][]": "D", "start": str(start)}
    query |= {"end": str(end)} if end else {}
    query |= {"sort[0][column]": "period", "sort[0][direction]": "asc"}  # unsorted pages overlap
    rows = []
    with replacing(path) as scratch, progress_bar(len(zones), "Downloading", progress) as bar:
        scratch.touch()  # a path that cannot be written should fail before the download
        for name, zone in zones.items():
            records = _all_pages(url, query | {"facets[respondent][]": name, "facets[timezone][]": zone}, key)
            if not records:
                raise InputError(
                    f"EIA has no demand for {name!r} on these dates. Check --respondent, --start and --end."
                )
            rows += records
            bar.update()
        frame = pd.DataFrame(rows, columns=_COLUMNS, dtype=object)
        frame.to_csv(scratch, index=False, lineterminator="\n")
    return frame


def _all_pages(url: str, query: dict[str, str], key: str) -> list[dict[str, Any]]:
    days: dict[str, dict[str, Any]] = {}
    offset = 0
    while True:
        reply = _request(url, query | {"offset": str(offset), "length": str(_PAGE)}, key)
        known = len(days)
        try:
            total, page = int(reply["response"]["total"]), reply["response"]["data"]
            days |= {row["period"]: row | {"value": row["value"]} for row in page}
        except (KeyError, TypeError, ValueError):
            raise TretfError("EIA's reply does not have the expected form. Check --base-url, or try later.") from None
        offset += len(page)
        if len(days) >= total:
            return list(days.values())
        if len(days) == known or offset >= total:
            raise TretfError(f"EIA announced {total:,} days but sent {len(days):,}. Try again later.")


def _request(url: str, query: dict[str, str], key: str) -> dict[str, Any]:
    """One reply. No exception is chained to those raised here, because urllib's hold the address and so the key."""
    address = f"{url}?{urllib.parse.urlencode({'api_key': key} | query)}"
    wait = _PAUSE
    for attempt in range(_ATTEMPTS):
        time.sleep(wait)
        wait = 2.0**attempt
        try:
            status, body, retry_after = _get(address)
        except (OSError, HTTPException, ValueError) as error:
            problem = _redact(getattr(error, "reason", None) or type(error).__name__, key)
            continue
        try:
            reply = json.loads(body)
        except ValueError:
            reply = None
        refusal = reply.get("error") if isinstance(reply, dict) else None
        if status == 200 and isinstance(reply, dict) and refusal is None:
            return reply
        if status in (401, 403):
            raise InputError("EIA refused the key. Check EIA_API_KEY.")
        if status in (408, 429) or status >= 500 or status == 200 and refusal is None:
            problem = "a reply that is not JSON" if status == 200 else f"HTTP status {status}"
            wait = max(wait, min(int(retry_after), 120)) if retry_after.isdecimal() else wait
            continue
        detail = refusal.get("message") if isinstance(refusal, dict) else refusal
        raise InputError(
            f"EIA refused the request: {_redact(detail or f'HTTP status {status}', key)}. Check the options."
        )
    raise TretfError(f"The download failed {_ATTEMPTS} times, last with {problem}. Check the connection, or try later.")


def _get(address: str) -> tuple[int, bytes, str]:
    try:
        response = urllib.request.urlopen(address, timeout=_TIMEOUT)
    except urllib.error.HTTPError as error:
        response = error
    with response:
        return response.status, response.read(), response.headers.get("Retry-After", "")


def _redact(message: object, key: str) -> str:
    """Replies can echo the request."""
    text = re.sub(r"\S*api_key=\S*", "[request]", str(message))
    for spelling in (key, urllib.parse.quote_plus(key)):
        text = text.replace(spelling, "[key]")
    return " ".join(text.split())[:300].rstrip(".")
