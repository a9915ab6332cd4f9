// What is picked and how far it is zoomed, and the redrawing when either changes.

// A chart returns the name of the method that it drew, if that may not be the picked one.
const OVER_TIME = {
  forecasts: drawForecasts,
  saved: drawSaved,
  selection: drawSelection,
  coverage: drawCoverage,
};
const CHARTS = {
  ...OVER_TIME,
  horizons: drawHorizons,
  reliability: drawReliability,
  direction: drawDirection,
  coefficients: drawCoefficients,
  residuals: drawResiduals,
  granger: drawGranger,
};

const picker = byId("picker");
const cases = [...document.querySelectorAll(".scores")].map((element, place) => ({
  ...element.dataset,
  element,
  packed: byId(`charts-${place}`),
  rows: [...element.querySelectorAll("tbody tr")],
}));
const targets = [...new Set(cases.map((entry) => entry.target))];
if (byId("overview")) targets.sort(new Intl.Collator("en", { numeric: true }).compare);
const state = { case: null, data: null, method: 0, wanted: null, span: null, width: 0 };

const methodNames = (entry) => entry.rows.map((row) => row.cells[0].textContent);

async function showCase(entry) {
  if (entry.target !== state.case?.target) state.span = null;
  Object.assign(state, { case: entry, data: null });
  byId("case").setAttribute("aria-busy", "true");
  for (const other of cases) other.element.hidden = other !== entry;
  const horizons = siblings(entry.target);
  offer(picker.elements.target, targets, targets.indexOf(entry.target));
  offer(
    picker.elements.horizon,
    horizons.map((other) => other.horizon),
    horizons.indexOf(entry),
  );
  const data = entry.packed && (await unpack(entry.packed.textContent));
  if (state.case !== entry) return;
  state.data = data;
  byId("charts").hidden = !data;
  byId("horizons")?.toggleAttribute("hidden", !data);
  byId("no-charts").hidden = Boolean(data);
  byId("no-charts").textContent = "These charts were left out to keep the page light.";
  const wanted = methodNames(entry).indexOf(state.wanted);
  showMethod(wanted < 0 ? Number(entry.best) : wanted);
  byId("case").setAttribute("aria-busy", "false");
}

function siblings(target) {
  return cases.filter((entry) => entry.target === target).sort((a, b) => a.horizon - b.horizon);
}

function showMethod(place) {
  state.method = place;
  offer(picker.elements.method, methodNames(state.case), place);
  state.case.rows.forEach((row, i) => row.classList.toggle("picked", i === place));
  redraw(CHARTS);
}

// A method that the reader chose stays chosen from one target to the next.
function chooseMethod(place) {
  state.wanted = methodNames(state.case)[place];
  showMethod(place);
}

function wholeSpan() {
  const { time } = state.data.methods[state.method].series;
  const [first, last] = extent(time) ?? [0, 0];
  const margin = (last - first) / Math.max(time.length - 1, 1) / 2 || DAY;
  return [first - margin, last + margin];
}

function zoom(span) {
  const [first, last] = wholeSpan();
  const shortest = (4 * (last - first)) / state.data.methods[state.method].series.time.length;
  const length = span ? Math.max(span[1] - span[0], shortest) : Infinity;
  const from = span && clamp((span[0] + span[1] - length) / 2, first, last - length);
  state.span = length < 0.999 * (last - first) ? [from, from + length] : null;
  redraw(OVER_TIME);
}

function stepZoom(step) {
  const [from, to] = state.span ?? wholeSpan();
  const moves = { in: [1 / 3, -1 / 3], out: [-1, 1], earlier: [-0.5, -0.5], later: [0.5, 0.5] }[step];
  zoom(moves && [from + moves[0] * (to - from), to + moves[1] * (to - from)]);
}

function redraw(charts) {
  if (!state.data) return;
  hideTip();
  const method = state.data.methods[state.method];
  const view = { ...state.data, method, span: state.span ?? wholeSpan(), zoomed: Boolean(state.span), zoom };
  drawAll(charts, view);
  for (const button of document.querySelectorAll("[data-zoom]"))
    button.disabled = !state.span && button.dataset.zoom !== "in";
  state.width = document.body.clientWidth;
}

picker.addEventListener("change", ({ target: select }) => {
  if (select.name === "method") return chooseMethod(select.selectedIndex);
  const options = siblings(targets[picker.elements.target.selectedIndex]);
  showCase(options.find((entry) => entry.horizon === picker.elements.horizon.value) ?? options[0]);
});

document.addEventListener("click", ({ target }) => {
  const { case: place, zoom: step, show } = target.closest("button")?.dataset ?? {};
  const row = state.case.rows.indexOf(target.closest("tr"));
  if (row >= 0) chooseMethod(row);
  if (step) stepZoom(step);
  if (show) byId(show).scrollIntoView();
  if (place) showCase(cases[place]).then(() => state.case.element.scrollIntoView({ block: "nearest" }));
});

addEventListener("scroll", hideTip);
// A frame can be given its size after it has loaded, and a phone's address bar changes only the height.
addEventListener("resize", () => document.body.clientWidth !== state.width && redraw(CHARTS));

if (cases.length) {
  picker.hidden = false;
  byId("no-charts").hidden = typeof DecompressionStream === "function";
  showCase(cases[0]);
}
