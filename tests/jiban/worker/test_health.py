import shutil
from datetime import timedelta

import pytest

from archive.database.connection import Location, connect_as_is, one, upgrade
from archive.database.readers import READER
from archive.errors import JibanError
from archive.ingest.job import ingest
from archive.sources import folder
from archive.sources.registry import add_source
from jiban.settings import Settings
from jiban.worker import queue, schedule, tasks
from jiban.worker.health import Limits, check
from tests.support.command import Jiban
from tests.support.samples import rows_of

HOUR = timedelta(hours=1)
EVENT = "time,latitude,longitude,magnitude\n{}-01-01T00:00Z,36,140,4\n"


@pytest.fixture
def inbox(db, tmp_path):
    (path := tmp_path / "inbox").mkdir()
    add_source(db, "inbox", "folder", str(path), {"options": {}, "settle_s": 0}, "* * * * *")
    schedule.share_settings(db, Settings())
    return path


@pytest.fixture
def faults(location):
    def find(running=2 * HOUR, **limits):
        findings = check(location, Limits(running, **limits))
        return {f.name or f.part: f.status for f in findings if f.status != "ok"}

    return find


def backdate(db, **spans):
    for column, span in spans.items():
        db.execute(f"update jiban_store.source set {column} = now() - %s", [span])


def ran_once(db, *hours_ago):
    db.execute(
        """update jiban_store.automation set worker_seen_at = now() - (%(ago)s::interval[])[1],
           once_started_at = array(select now() - unnest(%(ago)s::interval[]))""",
        {"ago": [hours * HOUR for hours in hours_ago]},
    )


def test_only_a_new_file_of_its_own_is_data_from_a_source(db, inbox, tmp_path, monkeypatch):
    add_source(db, "other", "folder", str(tmp_path), {}, "* * * * *")

    def poll():
        tasks.poll(db, 1)
        return one(db, "select last_data_at from sources where name = 'inbox'")

    (inbox / "junk").write_text("?")
    assert poll() is None
    (inbox / "a.csv").write_text(EVENT.format(2001))
    assert (first := poll())
    shutil.copy(inbox / "a.csv", inbox / "copy.csv")
    (tmp_path / "by-hand.csv").write_text(EVENT.format(2002))
    ingest(db, [tmp_path / "by-hand.csv"], {})
    assert poll() == first

    def fail(report):
        raise JibanError("after the file was stored")

    (inbox / "b.csv").write_text(EVENT.format(2003))
    monkeypatch.setattr(folder, "log_warnings", fail)
    with pytest.raises(JibanError):
        poll()
    query = "select last_data_at > last_poll_at from sources order by name"
    assert rows_of(db, query) == [(True,), (None,)]


def test_an_upgrade_finds_when_each_source_last_brought_data(new_database):
    with new_database("template0") as location:
        upgrade(location, "0026")
        with connect_as_is(location) as db:
            for name in ("/in", "/inbox"):
                add_source(db, name, "folder", name, {}, "* * * * *")
            db.execute(
                """insert into jiban_store.file values (1, sha256('a'), 1, 'a');
                   insert into jiban_store.reading values (1, 1, '/inbox/a', 'f', '{}', '2020-01-01Z')"""
            )
        upgrade(location, "0027")
        with connect_as_is(location) as db:
            query = "select last_data_at::date::text from sources order by name"
            assert rows_of(db, query) == [(None,), ("2020-01-01",)]


def test_a_poll_is_overdue_by_its_own_schedule(db, inbox, faults):
    queue.announce(db)
    assert faults() == {}
    backdate(db, added_at=HOUR)
    assert faults() == {"inbox": "overdue"}
    backdate(db, last_poll_at=timedelta(minutes=9))
    assert (faults(), faults(late=timedelta(minutes=5))) == ({}, {"inbox": "overdue"})
    backdate(db, last_poll_at=5 * HOUR)
    assert faults() == {"inbox": "overdue"}
    daily = "(extract(hour from now())::integer + 12) % 24"
    db.execute(f"update jiban_store.source set schedule = '0 ' || {daily} || ' * * *'")
    assert faults() == {}


def test_a_source_may_bring_nothing_for_as_long_as_it_is_told(db, inbox, faults):
    queue.announce(db)
    backdate(db, added_at=100 * HOUR, last_poll_at=0 * HOUR)
    assert (faults(), faults(quiet={None: 99 * HOUR})) == ({}, {"inbox": "quiet"})
    backdate(db, last_data_at=3 * HOUR)
    assert faults(quiet={None: HOUR, "inbox": 4 * HOUR}) == {}
    assert faults(quiet={None: 4 * HOUR, "inbox": HOUR}) == {"inbox": "quiet"}


def test_workers_under_cron_are_judged_by_how_often_they_have_run(db, inbox, faults):
    assert faults() == {"workers": "stopped"}
    both = {"workers": "overdue", "inbox": "overdue"}
    for hours_ago, expected in (
        ([1], {}),
        ([1.5], both),
        ([23, 47, 71], {}),
        ([25, 49, 73], both),
        ([20, 23, 47, 71], {}),  # one was run by hand
        ([2, 3, 50, 51], both),  # an outage does not become the custom
    ):
        ran_once(db, *hours_ago)
        backdate(db, last_poll_at=hours_ago[0] * HOUR)
        assert faults() == expected, hours_ago
    assert faults(late=3 * HOUR) == {}
    queue.note_presence(db, once=False)  # a lasting worker has run since, and is gone
    assert faults(late=3 * HOUR) == {"workers": "stopped"}


def test_a_job_that_hangs_is_stuck_but_not_a_long_poll_that_brings_data(db, inbox, faults):
    queue.announce(db)
    queue.add(db, "poll", {"source_id": 1})
    queue.add(db, "refit", {})
    db.execute(f"update {queue.JOBS} set status = 'doing'")
    db.execute("update jiban_jobs.procrastinate_events set at = now() - interval '3 hours'")
    backdate(db, added_at=3 * HOUR)
    assert (faults(), faults(running=4 * HOUR)) == ({"inbox": "stuck", "2": "stuck"}, {})
    backdate(db, last_data_at=HOUR)
    assert faults() == {"2": "stuck"}


def test_a_failure_shows_with_its_reason_even_while_the_next_poll_runs(jiban, db, inbox):
    queue.announce(db)
    for task, arguments, status in (
        ("poll", {"source_id": 1}, "failed"),
        ("poll", {"source_id": 1}, "doing"),
        ("map", {"event_id": 7}, "failed"),
    ):
        queue.add(db, task, arguments)
        db.execute(f"update {queue.JOBS} set status = %s where status = 'todo'", [status])
    queue.note_failure(db, 1, "cannot list it")
    queue.note_failure(db, 3, "no mesh")
    assert [tuple(row.values()) for row in jiban.json("health", status=1)[2:]] == [
        ("source", "inbox", "failed", "cannot list it; no complete poll yet; no data yet"),
        ("job", "3", "failed", "map of event 7: no mesh"),
    ]


def test_the_read_only_role_can_check(db, inbox, location):
    queue.announce(db)
    reader = Location(url=location.url.replace("//jiban@", f"//{READER}@"))
    assert READER in reader.url
    assert [finding.status for finding in check(reader, Limits(HOUR))] == ["ok"] * 3


def test_a_monitor_sees_a_worker_run_from_cron(jiban, db, inbox):
    (inbox / "a.csv").write_text(EVENT.format(2001))
    assert "workers: stopped" in jiban("health", status=1).stderr
    jiban("worker", "--once", "--processes", 1)
    assert [(row["part"], row["status"]) for row in jiban.json("health", "--max-quiet", "1h")] == [
        ("database", "ok"),
        ("workers", "ok"),
        ("source", "ok"),
    ]
    [source] = jiban.json("source", "list")
    assert source["last_data_at"] < source["last_poll_at"]
    assert f"{source['last_data_at'][:19].replace('T', ' ')} UTC" in jiban("jobs").stdout
    assert jiban.json("jobs") == []
    backdate(db, last_data_at=25 * HOUR)
    assert "inbox: quiet" in jiban("health", "--max-quiet", "inbox=1d", status=1).stderr
    assert "no source 'inbx'" in jiban("health", "--max-quiet", "inbx=1d", status=2).stderr
    assert "with its unit" in jiban("health", "--max-late", "10", status=2).stderr


def test_it_neither_creates_nor_starts_nor_migrates_an_archive(open_folder, tmp_path):
    location = Location(open_folder / "home")
    jiban = Jiban(tmp_path, JIBAN_HOME=location.home)

    def verdict():
        [row] = jiban.json("health", status=1)
        return f"{row['part']} {row['status']}: {row['detail']}"

    assert verdict().startswith("database failed: there is no archive")
    assert not location.home.exists()
    location.cluster.connect().close()
    assert "is not set up; run `jiban db upgrade`" in verdict()
    location.cluster.stop()
    assert verdict().startswith("database stopped")
    [unreachable] = check(Location(url=location.cluster.url()), Limits(HOUR))
    assert (unreachable.status, location.cluster.is_running()) == ("failed", False)
