// Draws what triage/dashboard/charts.py sends: each chart with its limits.
(() => {
  const HEIGHT = 160;
  const section = document.getElementById("charts");
  const holder = section.querySelector(".plots");
  const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(name);
  const written = (options) => {
    const format = new Intl.DateTimeFormat(document.documentElement.lang, options);
    return (seconds) => format.format(seconds * 1000);
  };
  const asDay = written({ day: "numeric", month: "short" });
  const asDate = written({ dateStyle: "medium" });
  const asTime = written({ timeStyle: "short" });
  let charts = [];
  let plots = [];
  let latestRequest = 0;

  function drawLimits({ ctx, bbox, valToPos }, limits) {
    ctx.save();
    ctx.lineWidth = devicePixelRatio;
    for (const limit of limits) {
      const y = Math.round(valToPos(limit.value, "y", true));
      if (y < bbox.top || y > bbox.top + bbox.height) continue;
      ctx.strokeStyle = colour(limit.critical ? "--critical" : "--warning-edge");
      ctx.setLineDash(limit.critical ? [] : [6 * devicePixelRatio, 4 * devicePixelRatio]);
      ctx.beginPath();
      ctx.moveTo(bbox.left, y);
      ctx.lineTo(bbox.left + bbox.width, y);
      ctx.stroke();
    }
    ctx.restore();
  }

  function options(chart) {
    const axis = { stroke: colour("--bs-secondary-color"), grid: { show: false }, ticks: { show: false } };
    const limits = chart.limits.map((limit) => limit.value);
    const range = (_plot, least, most) => {
      const [low, high] = [Math.min(least, ...limits), Math.max(most, ...limits)];
      const margin = (high - low) * 0.08 || 1;
      return [low - margin, high + margin];
    };
    const ticks = (_plot, splits, _axis, _space, step) => splits.map(step < 86400 ? asTime : asDay);
    return {
      width: holder.clientWidth,
      height: HEIGHT,
      cursor: { drag: { x: false }, y: false },
      scales: { x: { range: [chart.start, chart.end] }, y: { range } },
      axes: [{ ...axis, size: 28, space: 70, values: ticks }, { ...axis, size: 44, space: 24 }],
      series: [
        { label: section.dataset.taken, value: (_plot, at) => (at ? `${asDate(at)}, ${asTime(at)}` : "–") },
        {
          label: chart.label,
          stroke: colour("--accent"),
          width: 1.5,
          points: { show: chart.times.length < 150, size: 5, fill: colour("--accent") },
          value: (_plot, value, _series, at) => chart.words[at] ?? value ?? "–",
        },
      ],
      hooks: { drawAxes: [(plot) => drawLimits(plot, chart.limits)] },
    };
  }

  function draw() {
    for (const plot of plots) plot.destroy();
    holder.replaceChildren();
    plots = charts.map((chart) => {
      const figure = holder.appendChild(document.createElement("figure"));
      figure.dataset.kind = chart.kind;
      const detail = Object.assign(document.createElement("span"), { className: "sub" });
      detail.textContent = ` ${asDate(chart.start)} – ${asDate(chart.end)}. ${section.dataset.summary} ${chart.count}.`;
      if (chart.is_past) detail.append(` ${section.dataset.past}`);
      figure.appendChild(document.createElement("figcaption")).append(`${chart.label}, ${chart.unit}`, detail);
      return new uPlot(options(chart), [chart.times, chart.values], figure);
    });
    section.querySelector("[data-when-empty]").hidden = charts.length > 0;
    section.querySelector("[data-when-drawn]").hidden = !charts.some((chart) => chart.limits.length);
  }

  async function load() {
    const request = ++latestRequest;
    const { days } = section.querySelector("[aria-pressed=true]").dataset;
    const answer = await fetch(`${section.dataset.url}?days=${days}`).then((reply) => reply.json()).catch(() => null);
    if (request !== latestRequest) return;
    section.querySelector("[data-when-failed]").hidden = Boolean(answer);
    if (answer) {
      charts = answer.charts;
      draw();
    }
  }

  section.addEventListener("click", ({ target }) => {
    if (!target.dataset.days) return;
    for (const button of target.parentElement.children) button.setAttribute("aria-pressed", button === target);
    load();
  });

  const stamp = () => document.querySelector("[data-readings-stamp]").dataset.readingsStamp;
  let drawnFor = stamp();
  document.getElementById("standing").addEventListener("htmx:afterSwap", () => {
    if (drawnFor !== stamp()) load();
    drawnFor = stamp();
  });

  new ResizeObserver(() => plots.forEach((plot) => plot.setSize({ width: holder.clientWidth, height: HEIGHT }))).observe(holder);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", draw);
  load();
})();
