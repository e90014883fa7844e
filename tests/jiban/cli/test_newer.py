"""Published runs that commands take unasked."""

import pytest

from analysis.runs import store
from analysis.runs.kinds import all_kinds
from analysis.site_response.profile import Profile
from analysis.site_response.profiles import Entry, mark_at_bound, store_profiles
from archive.formats.ground.profile_table import read_profile
from jiban.cli import newer
from tests.support.planted import plant

_LAYERS = b"thickness_m,vs_m_s,density_g_cm3\n20,200,1.8\n,600,2\n"


@pytest.fixture
def warned(monkeypatch):
    """Call it for the warnings that `work` gives."""

    def of(work, *arguments):
        said = []
        monkeypatch.setattr(store.log, "warning", lambda text, *values: said.append(text % values))
        work(*arguments)
        return said

    return of


def made(db, kind, name="default", parents=()):
    return store.create_run(db, all_kinds()[kind], name, {}, [], parents)


def test_a_newer_profile_is_named_if_it_could_be_the_stations(db, tmp_path, warned):
    plant(1, 2).store(db, tmp_path)
    runs = [made(db, "vertical-array", "S00") for _ in range(3)]
    place, profile = {"station": "S00", "latitude": 36, "longitude": 139}, read_profile(_LAYERS)
    for run in runs:
        source = place | {"run_id": run.run_id}
        store_profiles(db, [Entry("run", "S00", Profile.of(profile), source=source)])
    mark_at_bound(db, 3)
    assert warned(newer.warn_of_profiles, db) == []
    store.publish(db, 1)
    [said] = warned(newer.warn_of_profiles, db)
    assert "run 1 is taken because it is published, but run 2 is newer" in said
    [[other]] = db.execute("select station_id from jiban.stations where station = 'S01'")
    assert warned(newer.warn_of_profiles, db, [other]) == []


def test_a_newer_model_or_parent_is_named(db, warned):
    first, _, _ = (made(db, "microtremor", name) for name in ("A", "A", "B"))
    store.publish(db, first.run_id)
    model = made(db, "model", parents=[first])
    [said] = warned(newer.warn_of_parents, db, model)
    assert "microtremor run 1 is taken because it is published, but run 2 is newer" in said
    store.publish(db, model.run_id)
    assert warned(newer.warn_of_model, db) == []
    made(db, "model")
    assert "`jiban runs publish 5`" in warned(newer.warn_of_model, db)[0]
