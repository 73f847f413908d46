// A plan's calendar and charts, from plans/pages/calendar.py.
(() => {
  const HEIGHT = 110;
  const plots = new Map();
  const written = (seconds, style) => new Date(seconds * 1000).toLocaleString(document.documentElement.lang, style);
  // Looked up at each redraw, so that the charts follow the system into the dark and back.
  const ink = (name) => () => getComputedStyle(document.body).getPropertyValue(name);

  function drawChart(holder, { label, span, times, values, limits }) {
    const figure = holder.appendChild(document.createElement("figure"));
    figure.appendChild(document.createElement("figcaption")).textContent = label;
    const [low, high] = [Math.min(...values, ...limits), Math.max(...values, ...limits)];
    const room = (high - low) / 8 || 1;
    const bare = { stroke: ink("--bs-secondary-color"), grid: { show: false }, ticks: { show: false } };
    const thresholds = ({ ctx, bbox, valToPos }) => {
      ctx.save();
      ctx.fillStyle = ink("--warning-edge")();
      for (const limit of limits) ctx.fillRect(bbox.left, valToPos(limit, "y", true), bbox.width, devicePixelRatio);
      ctx.restore();
    };
    const settings = {
      width: holder.clientWidth,
      height: HEIGHT,
      cursor: { drag: { x: false }, y: false },
      scales: { x: { range: span }, y: { range: [low - room, high + room] } },
      axes: [
        { ...bare, size: 26, space: 64, values: (_plot, ticks) => ticks.map((at) => written(at, { day: "numeric", month: "short" })) },
        { ...bare, size: 42, space: 16 },
      ],
      series: [
        { label: holder.dataset.taken, value: (_plot, at) => (at ? written(at, { dateStyle: "medium", timeStyle: "short" }) : "–") },
        { label, stroke: ink("--accent"), points: { show: true, size: 4, fill: ink("--accent") } },
      ],
      hooks: { drawAxes: [thresholds] },
    };
    return new uPlot(settings, [times, values], figure);
  }

  const resizing = new ResizeObserver((changes) => {
    for (const { target } of changes) plots.get(target)?.forEach((plot) => plot.setSize({ width: target.clientWidth, height: HEIGHT }));
  });

  function drawNew() {
    for (const [holder, drawn] of plots) {
      if (holder.isConnected) continue;
      drawn.forEach((plot) => plot.destroy());
      resizing.unobserve(holder);
      plots.delete(holder);
    }
    for (const holder of document.querySelectorAll(".plan-weeks .plots")) {
      if (plots.has(holder)) continue;
      plots.set(holder, JSON.parse(holder.firstElementChild.textContent).map((chart) => drawChart(holder, chart)));
      resizing.observe(holder);
    }
  }

  // A phone has no hover, so a day's reason is also written out under the calendar.
  document.addEventListener("click", ({ target }) => {
    if (target.matches(".calendar .day")) target.closest(".calendar").querySelector(".reason").textContent = target.getAttribute("aria-label");
  });
  document.addEventListener("htmx:afterSettle", drawNew);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => [...plots.values()].flat().forEach((plot) => plot.redraw(false)));
  drawNew();
})();
