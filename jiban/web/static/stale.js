// Whether a run is stale can take a second to learn, so lists fill it in afterwards.
(async () => {
  for (const cell of document.querySelectorAll("[data-stale]")) {
    const answer = await fetch(`/api/runs/${cell.dataset.stale}`).catch(() => null);
    const { yes, no, unknown } = cell.dataset;
    cell.textContent = answer?.ok ? ((await answer.json()).stale ? yes : no) : unknown;
  }
})();
