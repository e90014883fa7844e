// Which towns are named in a view, and on which side of them, so that no name lies on a symbol that must stay.
import { LABEL_HEIGHT, STRONGEST, labelWidth } from "./map_style.js";

// These many come before the weaker stations.
const CHIEF = 7;
const SPACING_PX = 65;
const MOST_SITES = 200;
const overlap = (a, b) => Math.abs(a.x - b.x) < (a.width + b.width) / 2 && Math.abs(a.y - b.y) < (a.height + b.height) / 2;

// GeoJSON features, of towns that come largest first.
export function namedTowns(map, towns, marks) {
  const boxes = (features, side) => features.map(({ geometry }) => ({ ...map.project(geometry.coordinates), width: side, height: side }));
  const symbols = [...boxes(marks.sites.slice(0, MOST_SITES), 20), ...boxes(marks.stations.slice(0, STRONGEST), 15), ...boxes(marks.epicentre, 28)];
  const { clientWidth, clientHeight } = map.getContainer();
  const taken = [...symbols];
  const corner = map.getContainer().getBoundingClientRect();
  for (const control of map.getContainer().querySelectorAll(".maplibregl-ctrl")) {
    const { x, y, width, height } = control.getBoundingClientRect();
    taken.push({ x: x - corner.x + width / 2, y: y - corner.y + height / 2, width, height });
  }
  const inView = ({ x, y, width, height }) => Math.min(x, clientWidth - x) > width / 2 && Math.min(y, clientHeight - y) > height / 2;
  const named = [];
  for (const { name, latitude, longitude } of towns) {
    const at = map.project([longitude, latitude]);
    if (named.some((other) => other.at.dist(at) < SPACING_PX)) continue;
    const width = labelWidth(name);
    // Where a symbol lies on the town itself, the name stands beside it without a dot.
    const places = symbols.some((symbol) => overlap({ ...at, width: 8, height: LABEL_HEIGHT }, symbol))
      ? [["none", -width / 2 - 12, 0], ["none", width / 2 + 12, 0], ["none", 0, -20], ["none", 0, 20]]
      : [["left", width / 2 - 4, 0], ["right", 4 - width / 2, 0]];
    const free = places
      .map(([dot, ...offset]) => ({ dot, offset, x: at.x + offset[0], y: at.y + offset[1], width, height: LABEL_HEIGHT }))
      .find((box) => inView(box) && !taken.some((other) => overlap(box, other)));
    if (!free) continue;
    taken.push(free);
    const properties = { name, colour: free.dot, offset: free.offset, rank: named.length, chief: named.length < CHIEF };
    named.push({ at, feature: { type: "Feature", geometry: { type: "Point", coordinates: [longitude, latitude] }, properties } });
  }
  return named.map((town) => town.feature);
}
