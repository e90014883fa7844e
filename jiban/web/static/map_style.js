// How the map draws things. Symbols and names are painted here as pictures, so no server of glyphs is
// needed, and MapLibre leaves out any that would cover a more important one.
const INK = "#1c2630";
const SEA = "#c9dfee";
// Not white, which would pass for the lowest value.
const NO_VALUE = "#b4bac0";
const FONT = getComputedStyle(document.body).fontFamily;
const RATIO = Math.max(2, Math.ceil(devicePixelRatio));
export const STRONGEST = 5;
const NUMBERED = 20;
export const ARCHIVE = ["boreholes", "events", "surveys", "stations"];
const LABEL_FONT = `12px ${FONT}`;
export const LABEL_HEIGHT = 15;
const ruler = document.createElement("canvas").getContext("2d");
export const labelWidth = (name) => Math.ceil(Object.assign(ruler, { font: LABEL_FONT }).measureText(name).width) + 11;
export const fontFor = (text) => document.fonts.load(LABEL_FONT, text || " ").catch(() => {});

const LINES = {
  shore: { colour: "#6f8fa6", width: 1 },
  provinces: { colour: "#6b6b6b", width: 0.9, dashes: [4, 2] },
  countries: { colour: "#555555", width: 1.6 },
  outline: { colour: "#7a5230", width: 1 },
  rupture: { colour: "#000000", width: 2 },
  estimated: { colour: "#000000", width: 2, dashes: [2.5, 1.5] },
};

// A canvas whose origin is its middle, in CSS pixels.
function paint(width, height, draw) {
  const canvas = Object.assign(document.createElement("canvas"), { width: width * RATIO, height: height * RATIO });
  Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
  const pen = canvas.getContext("2d", { willReadFrequently: true });
  pen.setTransform(RATIO, 0, 0, RATIO, canvas.width / 2, canvas.height / 2);
  Object.assign(pen, { textBaseline: "middle", lineJoin: "round", strokeStyle: INK });
  draw(pen);
  return canvas;
}

function shape(pen, fill, trace, edge = 1) {
  pen.beginPath();
  trace();
  pen.closePath();
  Object.assign(pen, { fillStyle: fill, lineWidth: edge });
  pen.fill();
  if (edge) pen.stroke();
}
const disc = (pen, fill, radius, edge, x = 0) => shape(pen, fill, () => pen.arc(x, 0, radius, 0, 2 * Math.PI), edge);
const corners = (pen, count, radius) => () => {
  for (let n = 0; n < count; n++) pen.lineTo(radius(n) * Math.sin((2 * Math.PI * n) / count), -radius(n) * Math.cos((2 * Math.PI * n) / count));
};
const isDark = (hex) => [0.3, 0.59, 0.11].reduce((sum, share, n) => sum + share * parseInt(hex.substr(1 + 2 * n, 2), 16), 0) < 130;

// Each takes a colour and a text. A town's "colour" is the side of its dot: left, right or none.
const SYMBOLS = {
  // The white rim sets it off from dark cells.
  recorded: (colour) => paint(13, 13, (pen) => { disc(pen, "#ffffff", 6.2, 0); disc(pen, colour, 4.8); }),
  plain: () => paint(9, 9, (pen) => disc(pen, NO_VALUE, 3.5)),
  outlier: (colour) => paint(15, 15, (pen) => shape(pen, colour, corners(pen, 4, () => 6.5), 1.6)),
  sites: (colour, rank) => {
    const side = rank ? 16 : 10;
    return paint(side + 2, side + 2, (pen) => {
      shape(pen, colour, () => pen.rect(-side / 2, -side / 2, side, side), 1.6);
      Object.assign(pen, { font: `bold 11px ${FONT}`, textAlign: "center", fillStyle: isDark(colour) ? "#fff" : "#000" });
      pen.fillText(rank, 0, 1);
    });
  },
  epicentre: () => paint(26, 26, (pen) => shape(pen, "#00e5ff", corners(pen, 10, (n) => (n % 2 ? 5 : 12)))),
  surveys: () => paint(13, 13, (pen) => shape(pen, "#cc79a7", corners(pen, 3, () => 6))),
  towns: (dot, name) => {
    const width = labelWidth(name);
    return paint(width, LABEL_HEIGHT, (pen) => {
      const x = { left: 3.5, right: -3.5, none: 0 }[dot];
      Object.assign(pen, { font: LABEL_FONT, textAlign: "center", strokeStyle: "#ffffffe0", lineWidth: 3, fillStyle: INK });
      pen.strokeText(name, x, 0.5);
      pen.fillText(name, x, 0.5);
      if (x) disc(pen, INK, 2.4, 1, Math.sign(x) * (4 - width / 2));
    });
  },
};

// These are painted only for the key.
const SWATCHES = {
  grey_sites: () => SYMBOLS.sites(NO_VALUE, "1"),
  towns: () => paint(7, 7, (pen) => disc(pen, INK, 2.4, 0)),
  events: () => paint(13, 13, (pen) => disc(Object.assign(pen, { strokeStyle: "#d55e00" }), "#0000", 5, 2)),
  boreholes: () => paint(7, 7, (pen) => disc(pen, "#7a5230", 2.5, 0)),
  site_points: (colour) => paint(19, 7, (pen) => [-6, 0, 6].forEach((x) => disc(pen, colour, 2.2, 1, x))),
  flooded: (colour) => paint(16, 10, (pen) => [colour, `${SEA}d9`].forEach((fill) => shape(pen, fill, () => pen.rect(-8, -5, 16, 10), 0))),
  sea: () => paint(16, 10, (pen) => shape(pen, SEA, () => pen.rect(-8, -5, 16, 10), 0)),
};

export function swatch(name, colour = NO_VALUE) {
  const line = LINES[name];
  if (!line) return (SWATCHES[name] ?? SYMBOLS[name])(colour, name === "sites" ? "1" : "");
  return paint(22, 6, (pen) => {
    Object.assign(pen, { strokeStyle: line.colour, lineWidth: line.width });
    pen.setLineDash((line.dashes ?? []).map((length) => length * line.width));
    pen.stroke(new Path2D("M-11 0H11"));
  });
}

// A picture's id is its symbol, its colour and its text.
export function paintMissing({ id, target: map }) {
  const [name, colour, ...text] = id.split("|");
  const canvas = SYMBOLS[name](colour || NO_VALUE, text.join("|"));
  map.addImage(id, canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height), { pixelRatio: RATIO });
}

export function line(id, source, more = {}) {
  const { colour, width, dashes } = LINES[id];
  return { id, source, type: "line", paint: { "line-color": colour, "line-width": width, ...(dashes && { "line-dasharray": dashes }) }, ...more };
}

function symbol(id, source, name, { text = "", layout, ...more } = {}) {
  const image = ["concat", name, "|", ["coalesce", ["get", "colour"], ""], "|", text];
  return { id, source, type: "symbol", layout: { "icon-image": image, "icon-padding": 1, "symbol-sort-key": ["coalesce", ["get", "rank"], 0], ...layout }, ...more };
}

const byZoom = (...stops) => ["interpolate", ["linear"], ["zoom"], ...stops];
const points = { "source-layer": "points" };
const station = ["case", ["get", "outlier"], "outlier", ["to-boolean", ["get", "colour"]], "recorded", "plain"];
const town = { text: ["get", "name"], layout: { "icon-offset": ["array", "number", 2, ["get", "offset"]], "icon-padding": 0 } };
const upTo = (rank) => ["<=", ["get", "rank"], rank];

// From the bottom up. Where there is no room for two symbols, the upper layer's stays.
export function style() {
  const empty = { type: "geojson", data: { type: "FeatureCollection", features: [] } };
  const drawn = ["coast", "flooded", "provinces", "countries", "towns", "rupture", "epicentre", "recorded", "sites", "site_points"];
  const tiled = (name) => ({ type: "vector", tiles: [`${location.origin}/tiles/${name}/{z}/{x}/{y}.mvt`], maxzoom: 17 });
  const hidden = (layer) => ({ ...layer, ...points, layout: { ...layer.layout, visibility: "none" } });
  return {
    version: 8,
    sources: Object.fromEntries([...drawn.map((name) => [name, empty]), ...ARCHIVE.map((name) => [name, tiled(name)])]),
    layers: [
      { id: "sea", type: "background", layout: { visibility: "none" }, paint: { "background-color": SEA } },
      { id: "land", type: "fill", source: "coast", paint: { "fill-color": "#eeece4" } },
      { id: "flooded", type: "fill", source: "flooded", paint: { "fill-color": SEA, "fill-opacity": 0.85, "fill-antialias": false } },
      line("shore", "coast"),
      line("provinces", "provinces"),
      line("countries", "countries"),
      { id: "halo", type: "line", source: "rupture", paint: { "line-color": "#fff", "line-width": 4, "line-opacity": 0.7 } },
      line("rupture", "rupture", { filter: ["!", ["get", "estimated"]] }),
      line("estimated", "rupture", { filter: ["get", "estimated"] }),
      hidden({ id: "boreholes", type: "circle", source: "boreholes", paint: { "circle-color": "#7a5230", "circle-radius": byZoom(8, 1.2, 14, 4) } }),
      hidden({
        id: "events", type: "circle", source: "events",
        paint: { "circle-opacity": 0, "circle-stroke-color": "#d55e00", "circle-stroke-width": 2, "circle-radius": ["interpolate", ["linear"], ["get", "size"], 2, 3, 8, 16] },
      }),
      // The points of one line share a dark edge.
      { id: "site_edges", type: "circle", source: "site_points", paint: { "circle-color": INK, "circle-radius": 3.2 } },
      { id: "site_points", type: "circle", source: "site_points", paint: { "circle-color": ["coalesce", ["get", "colour"], NO_VALUE], "circle-radius": 2.2 } },
      symbol("towns", "towns", "towns", { ...town, filter: ["!", ["get", "chief"]] }),
      hidden(symbol("stations", "stations", "plain")),
      hidden(symbol("surveys", "surveys", "surveys")),
      symbol("recorded", "recorded", station, { filter: ["!", upTo(STRONGEST)], layout: { "icon-padding": byZoom(5, 3, 8, 0) } }),
      symbol("chief_towns", "towns", "towns", { ...town, filter: ["get", "chief"] }),
      // It is always drawn, and is large enough to show around a station or a site.
      symbol("epicentre", "epicentre", "epicentre", { layout: { "icon-allow-overlap": true, "icon-padding": 0 } }),
      symbol("strongest", "recorded", station, { filter: upTo(STRONGEST), layout: { "icon-padding": 0 } }),
      symbol("sites", "sites", "sites", { text: ["case", upTo(NUMBERED), ["to-string", ["get", "rank"]], ""], layout: { "icon-padding": 0 } }),
    ],
  };
}
