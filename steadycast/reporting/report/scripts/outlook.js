// What is picked on the forecast page, and the redrawing when it changes.

const CHARTS = { fan: drawFan, chances: drawChances, forecasts: drawEarlier };
const WHOLE_PATHS = "whole paths, end to end";

const [picker, ahead] = [byId("picker"), byId("ahead")];
const paths = [...document.querySelectorAll("script[data-target]")].map((element) => ({
  ...element.dataset,
  packed: element.textContent,
}));
const targets = [...new Set(paths.map((path) => path.target))];
const state = { path: null, data: null, span: null, width: 0 };

// The rows of paths that do not overlap, counted back from the origin of the present forecast.
function endToEnd({ origin, time }, now) {
  const rows = [];
  for (let i = time.length - 1, limit = now, taken = null; i >= 0; i--) {
    const ends = origin[i] !== origin[i + 1];
    if (ends && time[i] <= limit) taken = limit = origin[i];
    if (origin[i] === taken) rows.push(i);
  }
  // While no path has run its course, the oldest has the most to show.
  return rows.length ? rows.reverse() : indices(time.length).filter((i) => origin[i] === origin[0]);
}

function drawEarlier(host, view) {
  const { earlier, past } = view;
  if (!extent(earlier.actual)) {
    return nothing(host, "No earlier forecast has an outcome yet. This chart fills as outcomes arrive.");
  }
  const horizon = parseInt(ahead.value);
  const chosen = horizon
    ? indices(earlier.time.length).filter((i) => earlier.horizon[i] === horizon)
    : endToEnd(earlier, past.time.at(-1));
  const due = chosen.filter((i) => earlier.time[i] <= past.time.at(-1) || !Number.isNaN(earlier.actual[i]));
  const rows = due.length ? due : chosen;
  const values = Object.fromEntries(Object.entries(earlier).map(([name, list]) => [name, pick(list, rows)]));
  const { time } = values;
  const whole = time.length > 1 ? padded(extent(time), 0.01) : [time[0] - DAY, time[0] + DAY];
  const zoom = (span) => ((state.span = span), redraw());
  const series = { time, values, rows: rows.length };
  drawForecasts(host, { level: view.level, method: { series }, span: state.span ?? whole, zoom });
  if (view.cut) remark(host, "These are the newest forecasts. The record below counts them all.");
}

function redraw() {
  hideTip();
  drawAll(CHARTS, { ...state.data, method: { name: state.path.method } });
  state.width = document.body.clientWidth;
}

async function showPath(path) {
  Object.assign(state, { path, span: null });
  byId("case").setAttribute("aria-busy", "true");
  const methods = paths.filter((other) => other.target === path.target).map((other) => other.method);
  offer(picker.elements.target, targets, targets.indexOf(path.target));
  offer(picker.elements.method, methods, methods.indexOf(path.method));
  const data = await unpack(path.packed);
  if (state.path !== path) return;
  state.data = data;
  for (const part of document.querySelectorAll("[data-view]")) part.hidden = paths[part.dataset.view] !== path;
  const steps = [...data.path.horizon].map((horizon) => `${horizon} ahead`);
  const choices = steps.length > 3 ? [WHOLE_PATHS, ...steps] : steps;
  offer(ahead, choices, Math.max(choices.indexOf(ahead.value), 0));
  redraw();
  byId("case").setAttribute("aria-busy", "false");
}

picker.addEventListener("change", ({ target: select }) => {
  const own = paths.filter((path) => path.target === targets[picker.elements.target.selectedIndex]);
  if (select.name === "method") return showPath(own[select.selectedIndex]);
  showPath(own.find((path) => path.method === state.path.method) ?? own[0]);
});
ahead.addEventListener("change", () => ((state.span = null), redraw()));
byId("see")?.addEventListener("click", () => byId("warnings").scrollIntoView());
addEventListener("scroll", hideTip);
addEventListener("resize", () => state.data && document.body.clientWidth !== state.width && redraw());

picker.hidden = paths.length < 2;
showPath(paths[0]);
