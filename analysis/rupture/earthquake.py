"""An earthquake's Mw, hypocentre, type and mechanism: as stated, or else inferred, with a note."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cache
from typing import Any

import shapely

from analysis.published_models.setting import TECTONIC_TYPES
from analysis.rupture.magnitude import SATURATES_AT, moment_magnitude, mw_of_area, scale_of
from analysis.rupture.tectonic import mechanism_of, tectonic_type
from archive.errors import UsageError
from archive.ruptures import Rupture

# What catalogues assign to a shallow event whose depth they cannot find.
USUAL_DEPTH_KM = 10.0

# About the scatter of the relations that give Mw from another magnitude or from an area.
_INFERRED_MW_SIGMA = 0.2
_SET_MW = "set it with `jiban events set EVENT --mw`, or a scenario's --magnitude"
TYPE_INFERRED = "the tectonic type is inferred"
_SET_TYPE = "set it with --tectonic, in `jiban events set` or `jiban map`"
# Longitude and latitude around Japan's islands and trenches, without Taiwan, Korea or Sakhalin.
_JAPAN = (
    (122.6, 22.5), (122.6, 26.0), (126.5, 31.0), (128.3, 33.8), (129.3, 34.9), (132.0, 37.0),
    (137.5, 43.0), (139.5, 45.8), (145.0, 45.8), (148.5, 46.2), (151.5, 43.5), (146.5, 38.0),
    (144.5, 23.0), (139.0, 23.0), (131.0, 24.0),
)  # fmt: skip


@dataclass(frozen=True)
class Earthquake:
    """What the published models ask of an earthquake. `notes` name each thing that was inferred."""

    mw: float
    latitude: float
    longitude: float
    depth_km: float
    tectonic: str
    mechanism: str = "unknown"
    rupture: Rupture | None = None
    notes: tuple[str, ...] = ()
    mw_sigma: float = 0.0

    @property
    def in_japan(self) -> bool:
        """Whether the epicentre lies in Japan or off its coasts."""
        return bool(shapely.contains_xy(_japan(), self.longitude, self.latitude))

    def to_json(self) -> dict[str, Any]:
        """What `from_json` reads back exactly."""
        plain = {field.name: getattr(self, field.name) for field in fields(self)}
        return plain | {
            "rupture": self.rupture and self.rupture.to_json(),
            "notes": list(self.notes),
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Earthquake":
        """The inverse of `to_json`."""
        rupture = Rupture.from_json(stored["rupture"]) if stored.get("rupture") else None
        return cls(**{**stored, "rupture": rupture, "notes": tuple(stored.get("notes", ()))})


def describe(
    magnitude: float | None,
    magnitude_type: str | None,
    latitude: float | None,
    longitude: float | None,
    depth_km: float | None,
    *,
    mw: float | None = None,
    tectonic: str | None = None,
    rupture: Rupture | None = None,
    rake_deg: float | None = None,
) -> Earthquake:
    """Infer what is not given. A rupture can stand in for the magnitude and the hypocentre."""
    UsageError.unless(
        {
            f"the tectonic type is {tectonic!r}; use {', '.join(TECTONIC_TYPES)}": (
                tectonic is None or tectonic in TECTONIC_TYPES
            ),
            "the magnitude must be from -5 to 10": all(
                value is None or -5 <= value <= 10 for value in (magnitude, mw)
            ),
            "the latitude must be from -90 to 90": latitude is None or abs(latitude) <= 90,
            "the longitude must be from -180 to 360": longitude is None or -180 <= longitude <= 360,
            "the depth must be from -10 to 800 km": depth_km is None or -10 <= depth_km <= 800,
            "the rake must be from -360 to 360 degrees": rake_deg is None or abs(rake_deg) <= 360,
        }
    )
    notes: list[str] = []
    hypocentre = _hypocentre(latitude, longitude, depth_km, rupture, notes)
    size = mw if mw is not None else magnitude
    if size is None:
        if rupture is None:
            raise UsageError(f"the earthquake has no magnitude and no rupture; {_SET_MW}")
        size = mw_of_area(rupture.area_km2, "crustal")
    if tectonic is None:
        # A rupture's depth is better known than a hypocentre's, and says where most of it lay.
        place, dip_deg = (rupture.centre, rupture.dip_deg) if rupture else (hypocentre, None)
        tectonic, reason = tectonic_type(size, *place, rake_deg, dip_deg)
        notes.append(f"{TYPE_INFERRED} as {tectonic}: {reason}; {_SET_TYPE}")
    stated = mw is not None or (magnitude is not None and scale_of(magnitude_type) == "Mw")
    if mw is None:
        mw = _mw(magnitude, magnitude_type, tectonic, rupture, notes)
    mechanism, mw_sigma = mechanism_of(rake_deg), 0.0 if stated else _INFERRED_MW_SIGMA
    return Earthquake(float(mw), *hypocentre, tectonic, mechanism, rupture, tuple(notes), mw_sigma)


def _hypocentre(
    latitude: float | None,
    longitude: float | None,
    depth_km: float | None,
    rupture: Rupture | None,
    notes: list[str],
) -> tuple[float, float, float]:
    if latitude is None or longitude is None:
        if rupture is None:
            raise UsageError("the earthquake has no epicentre and no rupture; ingest or give one")
        latitude, longitude, depth_km = rupture.centre
        notes.append("no hypocentre is given, so the rupture's centre stands for it")
    elif depth_km is None:
        depth_km = rupture.centre[2] if rupture else USUAL_DEPTH_KM
        notes.append(
            f"no depth is given, so {depth_km:.0f} km is assumed; an origin with one sets it"
        )
    if depth_km < 0:
        notes.append(f"the depth of {depth_km:g} km is above sea level, and is taken as 0")
    east_deg = longitude - 360 if longitude > 180 else longitude
    return float(latitude), float(east_deg), max(float(depth_km), 0.0)


def _mw(
    magnitude: float | None,
    magnitude_type: str | None,
    tectonic: str,
    rupture: Rupture | None,
    notes: list[str],
) -> float:
    scale = scale_of(magnitude_type)
    if magnitude is not None and scale == "Mw":
        return magnitude
    mw, source, doubt = -9.0, "", ""
    saturated = magnitude is not None and magnitude >= SATURATES_AT.get(scale or "", 99)
    if magnitude is not None:
        mw, how = moment_magnitude(magnitude, scale, tectonic)
        source = f"{scale or 'a magnitude of unknown scale,'} {magnitude:g}, {how}"
    if saturated:
        doubt = f"; {scale} saturates at this size, so Mw may be far larger"
    if rupture and (magnitude is None or saturated):
        of_area = mw_of_area(rupture.area_km2, tectonic)
        if of_area > mw:
            mw, source = of_area, f"the rupture's area of {rupture.area_km2:,.0f} km²"
            doubt = ", and may be off by 0.3 or more"
    notes.append(f"Mw {mw:.1f} is inferred from {source}{doubt}; {_SET_MW}")
    return mw


@cache
def _japan() -> shapely.Polygon:
    return shapely.Polygon(_JAPAN)
