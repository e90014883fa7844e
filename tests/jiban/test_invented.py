"""The demo's earthquakes are told from real ones, in one archive too."""

from archive.ingest.job import ingest
from jiban.demo.network import plant_quakes, plant_stations
from jiban.demo.show import write_downloads
from jiban.invented import holds_invented
from jiban.subjects.shaking.caption import event_title
from tests.support.samples import channels, rows_of, write_nied


def test_only_the_demos_earthquake_is_titled_synthetic(db, tmp_path):
    ingest(db, write_nied(tmp_path, channels()), {})
    [(real,)] = rows_of(db, "select event_id from events")
    assert not holds_invented(db)

    (folder := tmp_path / "demo").mkdir()
    write_downloads(folder, plant_quakes(1, 1), plant_stations(2, 1))
    ingest(db, [folder], {})
    [(invented,)] = rows_of(db, f"select event_id from events where event_id <> {real}")
    assert holds_invented(db)
    assert event_title(db, invented).startswith("Synthetic: Mj ")
    assert event_title(db, real).startswith("Mj ")
