// A record's traces, on canvases that share one span of time. The span is kept in the address.
const box = document.getElementById("motion");
const words = box.dataset;
const [LEFT, RIGHT, TOP, BOTTOM, LANE] = [30, 14, 16, 20, 62];
const [INK, QUIET, LINE] = ["#1c2630", "#586470", "#d9dee3"];
const FEWEST_SAMPLES = 20;
const style = getComputedStyle(box);
const shade = (name) => style.getPropertyValue(`--${name}`);
let record, span, chosen, waiting;

function unpacked(packed) {
  const floats = (text) => {
    const letters = atob(text);
    const bytes = new Uint8Array(letters.length);
    for (let n = 0; n < bytes.length; n++) bytes[n] = letters.charCodeAt(n);
    return new Float32Array(bytes.buffer);
  };
  return Object.fromEntries(Object.entries(packed).map(([name, text]) => [name, floats(text)]));
}

const figures = (x) => String(x >= 100 ? Math.round(x) : x.toPrecision(3));
const plotWidth = (canvas) => canvas.clientWidth - LEFT - RIGHT;

// The first and last sample in view, with `more` beyond each edge.
function inView(samples, start_s, more) {
  const [from, to] = span.map((time) => (time - start_s) / record.step_s);
  return [Math.max(0, Math.ceil(from) - more), Math.min(samples.length - 1, Math.floor(to) + more)];
}

function peakOf(samples, start_s) {
  const [first, last] = inView(samples, start_s, 0);
  let peak = 0;
  for (let n = first; n <= last; n++) if (Math.abs(samples[n]) > peak) peak = Math.abs(samples[n]);
  return peak;
}

// Each column of pixels keeps its first, lowest, highest and last sample, so no peak is thinned away.
function trace(pen, samples, start_s, x, y, colour) {
  const [first, last] = inView(samples, start_s, 1);
  const across = (n) => x(start_s + n * record.step_s);
  const column = (n) => Math.floor(across(n) * devicePixelRatio);
  pen.beginPath();
  for (let n = first, joined = false; n <= last; n++) {
    if (Number.isNaN(samples[n])) {
      joined = false;
      continue;
    }
    const [opens, here] = [n, column(n)];
    let [low, high] = [n, n];
    while (n < last && column(n + 1) === here && !Number.isNaN(samples[n + 1])) {
      n++;
      if (samples[n] < samples[low]) low = n;
      if (samples[n] > samples[high]) high = n;
    }
    for (const kept of [opens, Math.min(low, high), Math.max(low, high), n]) {
      pen[joined ? "lineTo" : "moveTo"](across(kept), y(samples[kept]));
      joined = true;
    }
  }
  Object.assign(pen, { strokeStyle: colour, lineWidth: 1, lineJoin: "round" });
  pen.stroke();
}

function write(pen, text, x, y, colour, textAlign) {
  Object.assign(pen, { fillStyle: colour, textAlign });
  pen.fillText(text, x, y);
}

function drawAxis(pen, x, width, bottom) {
  const rough = ((span[1] - span[0]) * 70) / width;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((times) => times * decade >= rough);
  for (let n = Math.ceil(span[0] / step); n * step <= span[1]; n++) {
    pen.fillStyle = LINE;
    pen.fillRect(Math.round(x(n * step)), TOP, 1, bottom - TOP + 3);
    write(pen, String(Number((n * step).toFixed(6))), x(n * step), bottom + 12, QUIET, "center");
  }
}

function drawMarks(pen, x, bottom) {
  const { p_s, s_s, noise_s, late_noise_s, s_window_s } = record.marks;
  for (const [times, name] of [[noise_s, "noise"], [late_noise_s, "noise"], [s_window_s, "signal"], [chosen, "chosen"]]) {
    pen.fillStyle = shade(name);
    if (times) pen.fillRect(x(times[0]), TOP, x(times[1]) - x(times[0]), bottom - TOP);
  }
  // Each letter stands on its own side, since the two may be a pixel apart.
  for (const [time, letter, side] of [[p_s, "P", -1], [s_s, "S", 1]]) {
    if (time === null) continue;
    const at = Math.round(x(time));
    const room = at - LEFT > 12 ? side : 1;
    write(pen, letter, at + 3 * room, TOP / 2, INK, room < 0 ? "right" : "left");
    pen.fillRect(at, 2, 1, bottom - 2);
  }
}

function drawPanel(panel) {
  const { canvas, start_s } = panel;
  const [width, names] = [plotWidth(canvas), Object.keys(record.labels)];
  const bottom = TOP + LANE * names.length;
  canvas.style.height = `${bottom + BOTTOM}px`;
  canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
  canvas.height = Math.round((bottom + BOTTOM) * devicePixelRatio);
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { font: `12px ${style.fontFamily}`, textBaseline: "middle" });
  const x = (time) => LEFT + ((time - span[0]) / (span[1] - span[0])) * width;
  const middle = (name) => TOP + LANE * (names.indexOf(name) + 0.5);

  const peaks = Object.entries(panel.samples).map(([name, samples]) => [name, peakOf(samples, start_s)]);
  const beyond = Object.values(panel.cut_off).map((samples) => peakOf(samples, 0));
  const largest = Math.max(...peaks.map(([, peak]) => peak), ...beyond) || 1;
  const shown = names.flatMap((name) => peaks.filter(([own, peak]) => own === name && peak > 0));
  const listed = shown.map(([name, peak]) => `${record.labels[name]} ${figures(peak)}`).join(" · ");
  panel.peaks.textContent = listed && `${words.peaks} ${listed}`;

  drawAxis(pen, x, width, bottom);
  for (const name of names) write(pen, record.labels[name], 0, middle(name), record.colours[name], "left");
  pen.rect(LEFT, 0, width, bottom);
  pen.clip();
  drawMarks(pen, x, bottom);
  for (const name of names) {
    const y = (value) => middle(name) - (value / largest) * (LANE / 2 - 1);
    pen.fillStyle = LINE;
    pen.fillRect(LEFT, middle(name), width, 1);
    if (panel.cut_off[name]) trace(pen, panel.cut_off[name], 0, x, y, shade("cut"));
    if (panel.samples[name]) trace(pen, panel.samples[name], start_s, x, y, record.colours[name]);
    else write(pen, panel.absent, LEFT + width - 8, middle(name) - 9, QUIET, "right");
  }
  // The scale: a bar as high as the first lane.
  write(pen, `±${figures(largest)} ${panel.units}`, LEFT + width, TOP / 2, QUIET, "right");
  pen.fillRect(LEFT + width - 2, TOP + 1, 2, LANE - 2);
}

function draw() {
  waiting ??= requestAnimationFrame(() => {
    waiting = undefined;
    record.panels.forEach(drawPanel);
    box.dataset.span = span.map((time) => time.toFixed(2)).join(",");
  });
}

function show(from, to) {
  const length = Math.min(record.end_s, Math.max(to - from, FEWEST_SAMPLES * record.step_s));
  const start = Math.max(0, Math.min((from + to - length) / 2, record.end_s - length));
  span = [start, start + length];
  draw();
}

let remembering;
function move(from, to) {
  show(from, to);
  // Browsers limit how often the address may change.
  clearTimeout(remembering);
  remembering = setTimeout(() => {
    const part = span[1] - span[0] < record.end_s ? `#t=${span.map((time) => time.toFixed(2))}` : "";
    history.replaceState(null, "", location.pathname + location.search + part);
  }, 200);
}

const zoom = (factor, about = (span[0] + span[1]) / 2) => move(...span.map((time) => about + (time - about) * factor));
const pan = (share) => move(...span.map((time) => time + share * (span[1] - span[0])));
const ACTIONS = {
  in: () => zoom(0.5),
  out: () => zoom(2),
  earlier: () => pan(-0.5),
  later: () => pan(0.5),
  whole: () => move(0, record.end_s),
};

// One pointer chooses a span. Two fingers keep the times that they first touched under them.
function listen(canvas) {
  const held = new Map();
  const share = (event) => (event.clientX - canvas.getBoundingClientRect().left - LEFT) / plotWidth(canvas);
  const timeAt = (part) => span[0] + part * (span[1] - span[0]);
  let pinched = false;
  canvas.onpointerdown = (event) => {
    if (event.button) return;
    canvas.setPointerCapture(event.pointerId);
    held.set(event.pointerId, { now: share(event) });
    for (const finger of held.values()) finger.time = timeAt(finger.now);
    [pinched, chosen] = [held.size > 1, undefined];
  };
  canvas.onpointermove = (event) => {
    if (!held.has(event.pointerId)) return;
    held.get(event.pointerId).now = share(event);
    const [one, other] = held.values();
    if (other) {
      const length = (other.time - one.time) / (other.now - one.now);
      if (length > 0 && length < Infinity) move(one.time - one.now * length, one.time + (1 - one.now) * length);
    } else if (!pinched) {
      chosen = [one.time, timeAt(Math.max(0, Math.min(1, one.now)))].sort((a, b) => a - b);
      draw();
    }
  };
  canvas.onpointerup = canvas.onpointercancel = (event) => {
    const pixels = chosen ? ((chosen[1] - chosen[0]) / (span[1] - span[0])) * plotWidth(canvas) : 0;
    if (event.type === "pointerup" && pixels > 6) move(...chosen);
    held.delete(event.pointerId);
    chosen = undefined;
    draw();
  };
  canvas.ondblclick = ACTIONS.whole;
  // A bare wheel still scrolls the page. A touchpad's pinch comes as a wheel with Ctrl.
  canvas.addEventListener("wheel", (event) => {
    if (!event.ctrlKey) return;
    event.preventDefault();
    zoom(Math.exp(Math.max(-0.4, Math.min(0.4, event.deltaY / 100))), timeAt(share(event)));
  }, { passive: false });
}

function showAddressed() {
  const asked = location.hash.match(/^#t=(\d+\.?\d*),(\d+\.?\d*)$/);
  show(...(asked ? asked.slice(1).map(Number) : [0, record.end_s]));
}

async function start() {
  const answer = await fetch(words.traces);
  record = await answer.json();
  if (!answer.ok) throw new Error(record.detail);
  for (const panel of record.panels) {
    const part = box.querySelector("template").content.cloneNode(true);
    Object.assign(panel, { canvas: part.querySelector("canvas"), peaks: part.querySelector("span") });
    Object.assign(panel, { samples: unpacked(panel.samples), cut_off: unpacked(panel.cut_off) });
    part.querySelector("b").textContent = panel.canvas.ariaLabel = panel.title;
    box.querySelector(".panels").append(part);
    listen(panel.canvas);
  }
  const present = { ...record.marks, cut_off: Object.keys(record.panels[0].cut_off).length || null };
  for (const key of box.querySelectorAll("[data-mark]")) key.hidden = present[key.dataset.mark] === null;
  for (const button of box.querySelectorAll("button")) button.onclick = ACTIONS[button.name];
  box.querySelector("[role=status]").remove();
  box.querySelector(".drawn").hidden = false;
  showAddressed();
  addEventListener("hashchange", showAddressed);
  addEventListener("resize", draw);
  document.fonts.ready.then(draw);
}

start().catch((error) => {
  box.querySelector("[role=status]").textContent = `${words.failed} ${error.message}`;
});
