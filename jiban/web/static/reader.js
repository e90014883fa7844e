// The header's choices of language and time zone.
(() => {
  const panel = document.querySelector("header .reader");
  // The map keeps its state in the address as it moves, so the way back is read at the last moment.
  const here = () => location.pathname + location.search + location.hash;
  const link = panel.querySelector("a");
  link.addEventListener("click", () => {
    link.search = new URLSearchParams({ language: link.hreflang, back: here() });
  });
  const form = panel.querySelector("form");
  form.addEventListener("submit", () => (form.elements.back.value = here()));
  panel.querySelector("details").addEventListener("toggle", () => {
    const own = Intl.DateTimeFormat().resolvedOptions().timeZone;
    const zones = new Set([own, "UTC", "Asia/Tokyo", ...Intl.supportedValuesOf("timeZone")]);
    panel.querySelector("datalist").replaceChildren(...[...zones].map((zone) => new Option(zone)));
  }, { once: true });
})();
