// What frames the map: its caption, its legend and its warnings.
import { swatch } from "./map_style.js";

export const phrases = JSON.parse(document.getElementById("stage").dataset.phrases);
const element = (tag, properties) => Object.assign(document.createElement(tag), properties);
const caption = document.getElementById("caption");
const warnings = document.getElementById("warnings");
const toWarnings = element("a", { href: "#warnings" });

// On a phone the warnings are folded, and the caption counts them. The fragment belongs to the map's view.
warnings.open = !matchMedia("(max-width: 45rem)").matches;
toWarnings.addEventListener("click", (event) => {
  event.preventDefault();
  warnings.open = true;
  warnings.scrollIntoView({ block: "nearest" });
});

export function showCaption(scene) {
  const { title, lead, details, basis, scenario } = scene.caption;
  document.title = `${title} · jiban`;
  caption.classList.toggle("scenario", scenario);
  // A line breaks between the title's parts, and not inside its date.
  caption.querySelector("h1").replaceChildren(...title.split(/(\d{4}-\d\d-\d\d.*)/).map((text, n) => (n % 2 ? element("span", { textContent: text }) : text)));
  const parts = [
    lead,
    scene.legend && element("b", { textContent: scene.legend.label }),
    ...details.map(({ text, link }) => (link ? element("a", { textContent: text, href: link }) : text)),
  ].filter(Boolean);
  caption.querySelector("p").replaceChildren(...parts.flatMap((part) => [" · ", part]).slice(1));
  caption.querySelector("p.quiet").textContent = basis ?? "";
  warnings.querySelector("ul").replaceChildren();
  warnings.hidden = true;
  scene.caption.warnings.forEach((text) => warn(text));
}

export function warn(text, where = "append") {
  const item = element("li");
  item.append(...text.split("`").map((piece, n) => (n % 2 ? element("code", { textContent: piece }) : piece)));
  const list = warnings.querySelector("ul");
  list[where](item);
  warnings.hidden = false;
  toWarnings.textContent = warnings.querySelector("summary").textContent = `${phrases.warnings} (${list.children.length})`;
  if (!toWarnings.isConnected) caption.querySelector("p").append(" · ", toWarnings);
}

export function showScale(legend) {
  const box = document.getElementById("scale");
  box.replaceChildren();
  if (!legend) return;
  const share = 100 / legend.colours.length;
  const stops = legend.colours.map((colour, n) => (legend.stepped ? `${colour} ${n * share}% ${(n + 1) * share}%` : colour));
  const bar = element("div", { className: "bar" });
  bar.style.background = `linear-gradient(to right, ${stops})`;
  const ticks = element("div", { className: legend.stepped ? "ticks stepped" : "ticks" });
  ticks.append(...legend.ticks.map((textContent) => element("span", { textContent })));
  box.append(element("div", { textContent: legend.label }), bar, ticks);
}

// Shows or hides these entries of the key, and leaves the others as they are.
export function showKey(drawn, colour) {
  for (const [name, shown] of Object.entries(drawn)) {
    const item = document.querySelector(`#key [data-key=${name}]`);
    item.hidden = !shown;
    item.querySelector("canvas")?.remove();
    item.prepend(swatch(name, colour));
  }
}
