"""The page that the viewer opens on: a map, and what it tells."""
