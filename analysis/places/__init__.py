"""Towns, borders and time zones, offline: what tells a reader where a map is."""
