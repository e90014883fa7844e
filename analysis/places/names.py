"""What a place is called, and its time zone."""

import math
from datetime import UTC, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from analysis.places.gazetteer import entry, gazetteer, town_name

_POINTS = {
    "en": ("N", "NE", "E", "SE", "S", "SW", "W", "NW"),
    "ja": ("北", "北東", "東", "南東", "南", "南西", "西", "北西"),
}
_NEAR_KM = 3
# Beyond this, a town says nothing of a place or of its clocks.
_FAR_KM = 1000


@lru_cache(4096)
def place_name(latitude: float, longitude: float, language: str = "en") -> str:
    """Such as "12 km SE of Chiba", or "千葉の南東12 km". Far from any town, its coordinates."""
    towns = gazetteer()
    apart_km = towns.distances_km(latitude, longitude)
    # Readers know large towns: one with 100 times the people is named from twice as far.
    ranked = np.argsort((apart_km + 5) / np.maximum(towns.population, 1) ** 0.15)
    town = next(int(n) for n in ranked if not towns.is_suburb(n))
    if not apart_km[town] <= _FAR_KM:
        return _coordinates(latitude, longitude, language)
    name, japanese = town_name(town, language), language == "ja"
    if apart_km[town] < _NEAR_KM:
        return f"{name}付近" if japanese else f"near {name}"
    bearing_deg = _bearing_deg(towns.latitude[town], towns.longitude[town], latitude, longitude)
    point = _POINTS["ja" if japanese else "en"][round(bearing_deg / 45) % 8]
    far = f"{apart_km[town]:.0f} km"
    return f"{name}の{point}{far}" if japanese else f"{far} {point} of {name}"


@lru_cache(4096)
def local_zone(latitude: float, longitude: float) -> tzinfo:
    """That of the nearest town, or UTC far from any. By a border it may be the neighbour's, so show its name."""
    apart_km = gazetteer().distances_km(latitude, longitude)
    town = int(np.argmin(apart_km))
    try:
        return ZoneInfo(entry(town)["timezone"]) if apart_km[town] <= _FAR_KM else UTC
    except ZoneInfoNotFoundError:  # a zone that is newer than this machine's list
        return UTC


def _bearing_deg(
    latitude: float, longitude: float, to_latitude: float, to_longitude: float
) -> float:
    start, end, east = map(math.radians, (latitude, to_latitude, to_longitude - longitude))
    north = math.cos(start) * math.sin(end) - math.sin(start) * math.cos(end) * math.cos(east)
    return math.degrees(math.atan2(math.sin(east) * math.cos(end), north))


def _coordinates(latitude: float, longitude: float, language: str) -> str:
    east = (longitude + 180) % 360 - 180
    up, along = f"{abs(latitude):.1f}", f"{abs(east):.1f}"
    if language == "ja":
        return f"{'南' if latitude < 0 else '北'}緯{up}度 {'西' if east < 0 else '東'}経{along}度"
    return f"{up}°{'S' if latitude < 0 else 'N'} {along}°{'W' if east < 0 else 'E'}"
