// The queue's filters, its drawer of alerts, and its keys.
(() => {
  const [filters, queue, drawer, alerts, heading] = ["filters", "queue", "drawer", "drawer-alerts", "drawer-patient"].map(
    (id) => document.getElementById(id),
  );
  const refresh = () => htmx.trigger(document.body, "refresh");
  const nameLink = (row) => row?.querySelector(".name a");
  let typing, openedFrom;

  const wide = matchMedia("(min-width: 992px)");
  const unfoldFilters = () => (filters.querySelector("details").open ||= wide.matches);
  wide.addEventListener("change", unfoldFilters);
  unfoldFilters();

  function applyFilters() {
    const chosen = new URLSearchParams([...new FormData(filters)].filter(([, value]) => value));
    history.replaceState(null, "", chosen.size ? `?${chosen}` : location.pathname);
    refresh();
  }
  filters.addEventListener("submit", (event) => event.preventDefault());
  filters.addEventListener("input", () => {
    clearTimeout(typing);
    typing = setTimeout(applyFilters, 200);
  });

  // When rows move, keep the one that the reader is on where it was on the screen.
  let anchor;
  queue.addEventListener("htmx:beforeSwap", () => {
    const rows = [...queue.querySelectorAll("tbody tr")];
    const top = (row) => row.getBoundingClientRect().top;
    const inView = rows.filter((row) => top(row) >= 0 && top(row) < innerHeight);
    // With the head of the list in view, a new patient must arrive in sight rather than above it.
    const row = inView[0] === rows[0] ? null : (inView.find((each) => each.matches(":focus-within")) ?? inView[0]);
    anchor = row && { id: row.id, top: top(row), height: row.offsetHeight };
  });
  queue.addEventListener("htmx:afterSwap", () => {
    const row = anchor && document.getElementById(anchor.id);
    const moved = row ? row.getBoundingClientRect().top - anchor.top : 0;
    // A row that has itself jumped up or down the list is not followed.
    if (moved && Math.abs(moved) < 4 * anchor.height) scrollBy({ top: moved, behavior: "instant" });
  });

  function openDrawer(row) {
    const button = row?.querySelector("[data-alerts]");
    if (!button) return;
    openedFrom = row.id;
    heading.textContent = nameLink(row).textContent;
    heading.href = nameLink(row).href;
    if (alerts.dataset.source !== button.dataset.alerts) {
      // Never show one patient's alerts under another's name, even for a moment.
      for (const child of alerts.children) child.hidden = true;
      Object.assign(alerts.dataset, { source: button.dataset.alerts, version: "" });
    }
    drawer.hidden = false;
    drawer.focus();
    refresh();
  }

  function closeDrawer() {
    drawer.hidden = true;
    nameLink(document.getElementById(openedFrom) ?? queue.querySelector("tbody tr"))?.focus();
  }

  alerts.addEventListener("htmx:afterSettle", () => {
    if (document.activeElement === drawer) alerts.querySelector("textarea")?.focus();
  });
  queue.addEventListener("click", ({ target }) => target.closest("[data-alerts]") && openDrawer(target.closest("tr")));
  drawer.querySelector(".btn-close").addEventListener("click", closeDrawer);

  document.addEventListener("keydown", (event) => {
    if (event.key === "Escape") return closeDrawer();
    if (event.ctrlKey || event.metaKey || event.altKey || event.target.matches("input, textarea, select")) return;
    const row = event.target.closest("tbody tr");
    const step = (next) => nameLink(row ? next : queue.querySelector("tbody tr"))?.focus();
    const action = {
      j: () => step(row?.nextElementSibling),
      k: () => step(row?.previousElementSibling),
      a: () => openDrawer(row),
      "/": () => filters.elements.search.focus(),
    }[event.key];
    if (action) {
      event.preventDefault();
      action();
    }
  });
})();
