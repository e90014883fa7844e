"""The viewer's search among 300,000 records, against its own SQL on the view `flatfile`."""

import html
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial

import requests

from archive.database.connection import Connection, one
from benchmarks.archives import archive, environment
from benchmarks.harness import Row, best_times_s, milliseconds
from benchmarks.planted_archive import fill

_RECORDS = 300_000
_SEARCHES = {
    "with no limit": "",
    "by magnitude and distance": "min_magnitude=6&max_distance=100",
    "by intensity": "min_intensity=3",
}
_INTENSITIES = """
    insert into jiban_store.measure (result_id, measure, component, value)
    select result_id, 'jma_intensity', 'vector', 2 * log(value) + 0.6 from jiban_store.measure;
    analyze"""


def run() -> Iterator[Row]:
    with archive() as (folder, connection):
        fill(connection, _RECORDS, own_distances=False)
        connection.execute(_INTENSITIES)
        serve = [sys.executable, "-m", "jiban", "--home", folder / "home", "serve", "--port", "0"]
        with subprocess.Popen(
            serve, stdout=subprocess.PIPE, text=True, env=environment()
        ) as server:
            try:
                url = next(word for word in server.stdout.readline().split() if "://" in word)
                yield from _rows(url, connection)
            finally:
                server.terminate()


def _rows(url: str, connection: Connection) -> Iterator[Row]:
    def get(path: str) -> requests.Response:
        (answer := requests.get(url + path, timeout=600)).raise_for_status()
        return answer

    def plainly(sql: str) -> int:
        connection.execute(f"{sql} limit 50").fetchall()
        return one(connection, f"select count(*) from ({sql.rpartition('order by')[0]}) found")

    for what, query in _SEARCHES.items():
        page = get(f"records?{query}").text
        sql = html.unescape(re.search("<pre>(.*?)</pre>", page, re.S)[1])
        page_s, plot_s = best_times_s(
            partial(get, f"records?{query}"),
            partial(get, f"figures/records.png?{query}"),
            repeats=2,
            clock=time.perf_counter,
        )
        start_s = time.perf_counter()
        count = plainly(sql)
        plain_s = time.perf_counter() - start_s
        yield Row(
            f"a search {what}",
            milliseconds(page_s),
            f"its SQL {milliseconds(plain_s)}",
            plain_s / page_s,
            "the same count",
            f"Records found: {count:,}<" in page,
            f"{count:,} found; its plot takes {milliseconds(plot_s)}",
        )
    start_s = time.perf_counter()
    n_rows = get("api/records.csv").content.count(b"\n") - 1
    whole = milliseconds(time.perf_counter() - start_s)
    yield Row("the flatfile of all", whole, target="every record", met=n_rows == _RECORDS)
