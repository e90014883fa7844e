// The map. Its state is the address: run or event, layer, threshold, show, base and cell in the query,
// and the view in the fragment. With no run or event, it shows the latest earthquake.
import { phrases, showCaption, showKey, showScale, warn } from "./map_frame.js";
import { ARCHIVE, fontFor, line, paintMissing, style } from "./map_style.js";
import { namedTowns } from "./map_towns.js";

const form = document.getElementById("controls");
const message = document.getElementById("message");
const summary = document.getElementById("summary");
const state = () => new URLSearchParams(location.search);

async function get(path, query = {}) {
  const answer = await fetch(`${path}?${new URLSearchParams(query)}`);
  if (!answer.ok) throw new Error((await answer.json().catch(() => ({}))).detail ?? answer.statusText);
  return answer;
}
const getJson = async (...asked) => (await get(...asked)).json();
const getMain = async (...asked) => new DOMParser().parseFromString(await (await get(...asked)).text(), "text/html").querySelector("main").children;
const complain = (error) => { message.textContent = `${phrases.failed}: ${error.message}`; };

// What the server gave for the address, and the part of the address that it answers.
let scene, sceneOf;
const placed = Boolean(location.hash);
const map = new maplibregl.Map({
  container: "map", hash: true, center: [138, 37], zoom: 4, maxZoom: 17, dragRotate: false, touchPitch: false, fadeDuration: 0, style: style(),
  attributionControl: { compact: false, customAttribution: form.base.dataset.credit },
  locale: { "NavigationControl.ZoomIn": phrases.zoomIn, "NavigationControl.ZoomOut": phrases.zoomOut },
});
map.touchZoomRotate.disableRotation();
map.addControl(new maplibregl.NavigationControl({ showCompass: false }), "top-left").addControl(new maplibregl.ScaleControl(), "top-right");
map.on("error", (event) => complain(event.error));
map.on("styleimagemissing", paintMissing);
const loaded = map.once("load");
const fill = (source, features) => map.getSource(source).setData({ type: "FeatureCollection", features });

// The body says when all that was asked for is drawn.
let waiting = 0;
async function tracked(work) {
  waiting++;
  delete document.body.dataset.drawn;
  await work.catch(complain);
  waiting--;
  map.triggerRepaint();
}
map.on("dataloading", () => delete document.body.dataset.drawn);
map.on("idle", () => { if (!waiting) document.body.dataset.drawn = ""; });

// Replaces a layer and its source, unless it is already that one.
function put(id, source, layer, before) {
  if (map.getSource(id)?.tiles?.[0] === source?.tiles[0]) return;
  if (map.getLayer(id)) map.removeLayer(id).removeSource(id);
  if (source) map.addSource(id, source).addLayer({ id, source: id, ...layer }, before);
}
const setVisible = (layer, shown) => map.setLayoutProperty(layer, "visibility", shown ? "visible" : "none");

let coastAround, lastView;
async function showCoast(around) {
  const land = await getJson("/api/coastline", around);
  if (around !== coastAround) return;
  map.getSource("coast").setData(land);
  setVisible("sea", true); // not before, or the land would pass for sea
}

async function showPlaces() {
  const { lat, lng } = map.getCenter().wrap();
  if (!coastAround || (map.getZoom() > 4 && Math.max(Math.abs(lat - coastAround.latitude), Math.abs(lng - coastAround.longitude)) > 7)) {
    coastAround = { latitude: lat, longitude: lng };
    tracked(showCoast(coastAround));
  }
  const [west, south, east, north] = map.getBounds().toArray().flat().map((edge) => Math.max(-540, Math.min(540, edge)).toFixed(5));
  const view = [west, south, east, north, sceneOf].join();
  if (view === lastView) return;
  lastView = view;
  const found = await getJson("/api/map/places", { west, south, east, north });
  await fontFor(found.towns.map((town) => town.name).join(""));
  if (view !== lastView) return;
  for (const name of ["provinces", "countries"]) map.getSource(name).setData(found[name]);
  const kept = namedTowns(map, found.towns, scene.marks);
  fill("towns", kept);
  showKey({ provinces: found.provinces.coordinates.length, countries: found.countries.coordinates.length, towns: kept.length });
}

function showBase() {
  form.base.value = state().get("base") ?? [...form.base.options].find((option) => /^layer:outline/i.test(option.value))?.value;
  const base = (form.base.value ||= "coast");
  const gsi = { type: "raster", tiles: ["https://cyberjapandata.gsi.go.jp/xyz/pale/{z}/{x}/{y}.png"], tileSize: 256, minzoom: 2, maxzoom: 18, attribution: "地理院タイル (GSI)" };
  put("gsi", base === "gsi" ? gsi : null, { type: "raster" }, map.getLayer("cells") ? "cells" : "flooded");
  const tiles = [`${location.origin}/tiles/outline/{z}/{x}/{y}.mvt?${new URLSearchParams({ layer: base.slice(6) })}`];
  put("outline", base.startsWith("layer:") ? { type: "vector", tiles } : null, line("outline", "outline", { "source-layer": "outline" }), "halo");
  setVisible("shore", base === "coast");
  for (const layer of ["towns", "chief_towns"]) setVisible(layer, base !== "gsi");
  // Opaque cells have exactly the legend's colours; over GSI's map they must let it through.
  if (map.getLayer("cells")) map.setPaintProperty("cells", "raster-opacity", base === "gsi" ? 0.7 : 1);
  showKey({ sea: base !== "gsi", shore: base === "coast", outline: base.startsWith("layer:") });
}

// Over an earthquake, the rest of the archive would be taken for part of it. So it is off unless asked for.
function showMarks({ marks, legend, shaking, run_id }) {
  const usual = shaking ? [] : form.dataset.held.split(",").filter((name) => run_id === null || name !== "events");
  const shown = state().get("show")?.split(",") ?? usual;
  for (const box of form.show) setVisible(box.value, (box.checked = shown.includes(box.value)));
  const { stations, ...others } = marks;
  for (const [source, features] of Object.entries({ recorded: stations, ...others })) fill(source, features);
  const any = (features, test) => features.some(({ properties }) => test(properties));
  showKey({
    recorded: any(stations, (station) => station.colour),
    plain: shown.includes("stations") || any(stations, (station) => !station.colour),
    outlier: any(stations, (station) => station.outlier),
    rupture: any(marks.rupture, (rupture) => !rupture.estimated),
    estimated: any(marks.rupture, (rupture) => rupture.estimated),
    sites: any(marks.sites, (site) => site.colour),
    grey_sites: any(marks.sites, (site) => !site.colour),
    ...Object.fromEntries(["site_points", "epicentre"].map((name) => [name, marks[name].length])),
    ...Object.fromEntries(["events", "boreholes", "surveys"].map((name) => [name, shown.includes(name)])),
  }, typical(legend));
}

function showCells({ run_id, layer, cells }) {
  const tiles = [`${location.origin}/tiles/runs/${run_id}/${layer}/{z}/{x}/{y}.png`];
  const bounds = cells?.map((edge, n) => edge + (n < 2 ? -0.02 : 0.02));
  put("cells", cells ? { type: "raster", tiles, tileSize: 256, bounds } : null, { type: "raster", paint: { "raster-resampling": "nearest", "raster-fade-duration": 0 } }, "flooded");
}

const typical = (legend) => legend?.colours[Math.floor(legend.colours.length * 0.6)];
let seaOf = null;
async function fadeAtSea({ run_id, cells, legend }) {
  const run = cells && run_id;
  if (run === seaOf) return;
  const lay = (features) => { fill("flooded", features); showKey({ flooded: features.length }, typical(legend)); };
  seaOf = run;
  lay([]);
  const features = run === null ? [] : await getJson("/api/map/sea", { run });
  if (run === seaOf) lay(features);
}

function showChoice() {
  const given = state();
  form.run.value = given.get("run") ?? (given.has("event") ? "chosen" : "latest");
  form.run.value ||= "chosen"; // one that the list does not hold
  Object.assign(form.run.querySelector("[value=chosen]"), { textContent: scene?.caption.title ?? "", hidden: form.run.value !== "chosen" });
}

async function listRuns() {
  for (const { run_id, group, label } of await getJson("/api/map/runs")) {
    Object.assign(form.run.querySelector(`[data-group=${group}]`), { hidden: false }).append(new Option(label, run_id));
  }
  showChoice();
}

// It can take a second to learn, so the map does not wait for it.
async function warnIfStale(own) {
  for (const run of new Set([own.run_id, own.sites_run_id].filter((id) => id !== null))) {
    if ((await getJson(`/api/runs/${run}`)).stale && own === scene) warn(phrases.stale.replaceAll("{run}", run), "prepend");
  }
}

const marker = new maplibregl.Marker({ color: "#1c2630", scale: 0.7 });
async function showCell() {
  const box = document.getElementById("cell");
  const asked = location.search;
  const [latitude, longitude] = (state().get("cell") ?? "").split(",").map(Number);
  marker.remove();
  box.replaceChildren();
  if (!scene.cells || !(Math.abs(latitude) <= 90 && Math.abs(longitude) <= 180)) return;
  marker.setLngLat([longitude, latitude]).addTo(map);
  const parts = await getMain("/cell", { id: scene.run_id, latitude, longitude });
  if (asked === location.search) box.replaceChildren(...parts);
}

const wanted = () => String(new URLSearchParams([...state()].filter(([key]) => ["run", "event", "layer", "threshold"].includes(key))));
async function show(move) {
  message.textContent = "";
  const asked = wanted();
  if (asked !== sceneOf) {
    // If it cannot be had, nothing of the last map may stay under the new address.
    const found = await getJson("/api/map/scene", asked).catch((error) => {
      complain(error);
      return getJson("/api/map/scene", { run: "none" });
    });
    await loaded;
    if (asked !== wanted()) return; // another was chosen meanwhile
    [scene, sceneOf] = [found, asked];
    showCaption(scene);
    showScale(scene.legend);
    form.layer.replaceChildren(...Object.entries(scene.layers).map(([name, label]) => new Option(label, name, false, name === scene.layer)));
    form.layer.parentElement.hidden = !scene.layer;
    showCells(scene);
    summary.replaceChildren();
    if (!message.textContent) tracked(getMain("/map/summary", asked).then((parts) => found === scene && summary.replaceChildren(...parts)));
    tracked(fadeAtSea(scene));
    tracked(warnIfStale(scene));
  }
  showChoice();
  showMarks(scene);
  showBase();
  if (move && scene.view) map.resize().fitBounds(scene.view, { padding: { top: 20, right: 20, bottom: 40, left: 20 }, maxZoom: 12, animate: false });
  await Promise.all([showPlaces(), showCell()]);
}

// A change of null takes its key out of the address. A choice about one map keeps to that map, whatever is the latest later.
function go(changes, move = false) {
  const own = scene.run_id !== null ? { run: scene.run_id } : scene.event_id !== null ? { event: scene.event_id } : {};
  const query = Object.entries({ ...Object.fromEntries(state()), ...own, ...changes }).filter(([, value]) => value !== null);
  history.pushState(null, "", `?${new URLSearchParams(query)}${location.hash}`);
  tracked(show(move));
}

form.addEventListener("change", ({ target: { name, value } }) => {
  if (name === "run") go({ run: value === "latest" ? null : value, event: null, threshold: null, show: null }, true);
  else go({ [name]: name === "show" ? [...form.show].filter((box) => box.checked).map((box) => box.value).join() : value });
});
summary.addEventListener("submit", (event) => {
  event.preventDefault();
  go({ threshold: event.target.threshold.value.trim() || null });
});
summary.addEventListener("click", (event) => {
  if (!event.target.dataset.place) return;
  event.preventDefault();
  map.jumpTo({ center: event.target.dataset.place.split(",").map(Number), zoom: Math.max(map.getZoom(), 11) });
  map.getContainer().scrollIntoView({ block: "nearest" });
});
addEventListener("popstate", () => tracked(show(false)));

const POINTED = ["sites", "strongest", "epicentre", "recorded", "site_points", ...ARCHIVE];
const pointAt = ({ x, y }) => scene && map.queryRenderedFeatures([[x - 3, y - 3], [x + 3, y + 3]], { layers: POINTED })[0];
const tip = new maplibregl.Popup({ closeButton: false, closeOnClick: false, offset: 8 });
function showTip(event) {
  const found = pointAt(event.point);
  map.getCanvas().style.cursor = found ? "pointer" : "";
  if (found) tip.setLngLat(event.lngLat).setText([found.properties.label, found.properties.value].filter(Boolean).join("\n")).addTo(map);
  else tip.remove();
  return found;
}
map.on("mousemove", showTip);
map.on("mouseout", () => tip.remove());
map.on("click", (event) => {
  const found = showTip(event);
  const link = found && (ARCHIVE.includes(found.layer.id) ? `/${found.layer.id}/${found.properties.id}` : found.properties.link);
  const { lat, lng } = event.lngLat.wrap();
  if (link) location.assign(link);
  else if (!found && scene?.cells) go({ cell: `${lat.toFixed(5)},${lng.toFixed(5)}` });
});
map.on("moveend", () => scene && tracked(showPlaces()));

await tracked(show(!placed));
tracked(listRuns());
