"""What users stored with a release opens, whole and unchanged, and can be carried on."""

import psycopg
import pytest

from tests.releases import internals
from tests.releases.centre import data_centre
from tests.releases.home import rebuild_home
from tests.releases.product import Product, leave_figures_blank
from tests.releases.recorded import CORRECTED, recorded_archive, unpack_backup
from tests.releases.rows import difference, read_rows

# Relative. Views compute distances, whose last digits depend on the machine.
_AS_STORED = 1e-12
# Most results are kept in single precision.
_ROUND_OFF = 1e-5
# What a new run has of its own, beside the same numbers.
_OWN_COLUMNS = {"run_id", "id", "key", "profile_id"}
_NO_RESULTS = ("runs", "published_")


@pytest.fixture
def in_place(release, process, location, open_folder):
    """Today's jiban, on a stopped embedded archive that it has never seen."""
    backup, home = unpack_backup(release, open_folder), open_folder / "home"
    rebuild_home(home, recorded_archive(release)["home"], backup, location.url)
    return Product(process, open_folder)


def view_differences(product, views):
    with product.connect() as reader:
        found = {
            view: difference(
                held["columns"], held["rows"], read_rows(reader, view, held["columns"]), _AS_STORED
            )
            for view, held in views.items()
        }
    return {view: text for view, text in found.items() if text}


def staleness(runs):
    return {(run["run_id"], run["kind"]): run["stale"] for run in runs}


def assert_unchanged(product, archive):
    assert view_differences(product, archive["views"]) == {}
    assert staleness(product.json("runs list")) == staleness(archive["runs"])
    assert product.json("db verify") == []


def test_it_opens_in_place_and_its_sources_and_waiting_job_carry_on(release, in_place, location):
    archive = recorded_archive(release)
    assert_unchanged(in_place, archive)
    [status] = in_place.json("db status")
    [new] = Product(in_place.process, in_place.folder, JIBAN_DATABASE_URL=location.url).json(
        "db status"
    )
    assert status["revision"] == new["revision"]

    assert [(job["task"], job["status"]) for job in in_place.json("jobs")] == [("poll", "waiting")]
    inbox = in_place.folder / "inbox"
    inbox.mkdir()
    (inbox / "new.csv").write_text(
        "time,latitude,longitude,magnitude\n2002-01-01T00:00Z,36,140,4\n"
    )
    with (
        psycopg.connect(in_place("db url").strip(), autocommit=True) as owner,
        data_centre() as address,
    ):
        internals.move_source(owner, "inbox", inbox)
        internals.move_source(owner, "centre", address)
        in_place.work()
        assert internals.origins_seen(owner, "centre") == archive["origins_seen"]
    assert in_place.json("jobs") == []
    assert len(in_place.json("sql events")) == len(archive["views"]["events"]["rows"]) + 1


def test_it_opens_from_a_backup_and_knows_its_input_again(release, restored):
    archive = recorded_archive(release)
    assert_unchanged(restored, archive)

    # The stored digests must match those of the same data in files with other bytes.
    for line, files in archive["tables"].items():
        for path in (restored.folder / "tables").iterdir():
            path.unlink()
        for name, text in files.items():
            (restored.folder / name).write_text(text + "\n", "utf-8")
        restored(line)
    for name, text in archive["survey"].items():
        (restored.folder / name).write_text(text)
    [surveys] = restored.json("surveys add survey/surveys.toml")
    [processed] = restored.json("process")
    assert (surveys["stored"], processed["records_processed"]) == (0, 0)
    same = ("boreholes", "profiles", "events", "records", "measures")
    assert view_differences(restored, {view: archive["views"][view] for view in same}) == {}
    assert staleness(restored.json("runs list")) == staleness(archive["runs"])


def test_every_run_can_be_reported(release, restored):
    restored.process.submit(leave_figures_blank).result()
    runs = recorded_archive(release)["runs"]
    # A report draws the runs beneath it too, so those at the top cover all.
    beneath = {run_id for run in runs if run["published"] for run_id in run["built_on"]}
    for run in runs:
        if run["published"] and run["run_id"] not in beneath:
            restored(f"report {run['run_id']} --output report.html")
            report = (restored.folder / "report.html").read_text("utf-8")
            assert "<img" in report
            findings = report.partition("</section>")[0]
            assert findings.count("<ul><li>") == report.count("<article"), run["kind"]


def test_every_run_reruns_to_the_same_numbers(release, restored):
    archive, differences = recorded_archive(release), {}
    results = {
        view: [column for column in held["columns"] if column not in _OWN_COLUMNS]
        for view, held in archive["views"].items()
        if "run_id" in held["columns"] and not view.startswith(_NO_RESULTS)
    }
    with restored.connect() as reader:
        for run in archive["runs"]:
            restored(f"runs rerun {run['run_id']}")
            [(new_id, kind)] = reader.execute(
                "select run_id, kind from runs order by 1 desc limit 1"
            )
            assert (new_id > archive["runs"][-1]["run_id"], kind) == (True, run["kind"])
            if not run["stale"] and (release, kind) not in CORRECTED:
                for view, columns in results.items():
                    was, now = (
                        read_rows(reader, view, columns, n) for n in (run["run_id"], new_id)
                    )
                    if text := difference(columns, was, now, _ROUND_OFF):
                        differences[kind, run["name"], view] = text
            # A newly identified profile would be other input to the runs that follow.
            restored(f"runs delete {new_id}")
    assert differences == {}
