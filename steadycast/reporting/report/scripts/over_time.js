// The line charts: forecasts, error saved and coverage. Each takes its element and the picker's view.

const FEW = 60; // up to this many rows, each gets a dot
const UNSCORED = "No forecast has an outcome to be scored against yet.";

const pick = (values, rows) => rows.map((row) => values[row]);
const missed = ({ actual, lower, upper }, row) => actual[row] < lower[row] || actual[row] > upper[row];

// The rows in the span, and one beyond each end so that lines reach the edges.
function visible(time, [from, to]) {
  return indices(time.length).filter(
    (i) => (time[i + 1] ?? time[i]) >= from && (time[i - 1] ?? time[i]) <= to,
  );
}

function timePlot(host, view, options, describe) {
  const { time } = view.method.series;
  const plot = new Plot(host, { x: view.span, ...options });
  const rows = indices(time.length).filter((i) => time[i] >= view.span[0] && time[i] <= view.span[1]);
  plot.hover((x) => {
    const row = least(rows, (i) => Math.abs(plot.x(time[i]) - x));
    return row === undefined ? null : { x: plot.x(time[row]), title: moment(time[row]), rows: describe(row) };
  });
  plot.brush(view.zoom);
  return plot;
}

function drawForecasts(host, view) {
  const { time, values, rows: total } = view.method.series;
  const { actual, last, forecast, lower, upper } = values;
  if (!extent(actual, forecast)) return nothing(host, "There are no forecasts to draw.");
  const rows = visible(time, view.span);
  const dense = rows.length > host.clientWidth / 2;
  const interval = `${figure(100 * view.level)}% interval`;
  legend(host, [
    ["stroke", "var(--ink)", "actual"],
    ["stroke", "var(--bright)", "forecast"],
    ["", "var(--band)", interval],
    ...(dense ? [] : [["spot", "var(--orange)", "outside it"]]),
  ]);
  const [core, others] = [
    [actual, last],
    [forecast, lower, upper],
  ].map((lists) => lists.map((list) => pick(list, rows)));
  const y = tolerant(core, others, rows.length < 10 ? 50 : dense ? 0.5 : 1.5);
  const height = host.clientWidth < NARROW ? 250 : 340;
  const plot = timePlot(host, view, { title: "Forecasts and actual values over time", height, y }, (i) => [
    ["actual", figure(actual[i], 12)],
    ["forecast", figure(forecast[i], 12)],
    [interval, `${figure(lower[i], 12)} to ${figure(upper[i], 12)}`],
    ["naive", figure(last[i], 12)],
  ]);
  plot.svg.classList.toggle("dense", dense);
  plot.band(time, lower, upper, rows);
  for (const [ys, kind] of [
    [actual, "actual"],
    [forecast, "forecast bright"],
  ]) {
    plot.line(time, ys, rows, kind);
    if (rows.length <= FEW) plot.dots(time, ys, rows, kind, 5.5);
  }
  if (!dense)
    plot.dots(
      time,
      actual,
      rows.filter((i) => missed(values, i)),
      "missed",
      rows.length <= FEW ? 8 : 5,
    );
  const far = plot.beyond(
    time,
    forecast,
    rows.filter((i) => time[i] >= view.span[0] && time[i] <= view.span[1]),
  );
  if (far.length) {
    const wildest = figure(forecast[least(far, (i) => -Math.abs(forecast[i]))], 3);
    remark(host, `Diamonds mark ${counted(far.length, "forecast")} off the scale, reaching ${wildest}.`);
  }
  if (time.length < total) {
    remark(
      host,
      `Thinned to ${count(time.length)} of ${count(total)} forecasts, extremes kept. Scores count them all.`,
    );
  }
}

function drawSaved(host, view) {
  const { time, saved } = view.method.series;
  const rivals = view.methods.filter((method) => method !== view.method && method.name !== "naive");
  if (!extent(saved)) return nothing(host, UNSCORED);
  if (view.method.name === "naive" && !rivals.length)
    return nothing(host, "There is no other method to set against naive.");
  const lines = [view.method, ...rivals].map(({ name, series }) => {
    const rows = visible(series.time, view.span).filter((i) => !Number.isNaN(series.saved[i]));
    return { name, series, rows, shown: pick(series.saved, rows) };
  });
  const [own, ...others] = lines.map((line) => line.shown);
  const flat = own.every((value) => value === 0);
  const y = flat ? padded(extent([0], ...others)) : tolerant([own, view.zoomed ? [] : [0]], others, 2);
  const labelled = host.clientWidth >= NARROW && lines.length <= 8;
  const right = labelled
    ? Math.min(widest([...lines.map((line) => line.name), "naive"]) * 1.15 + 12, 170)
    : 8;
  if (!labelled) {
    legend(host, [
      ["stroke", "var(--blue)", view.method.name],
      ...(rivals.length ? [["stroke", "var(--stone)", "other methods"]] : []),
    ]);
  }
  const savedBy = ({ series, rows }, when) =>
    series.saved[least(rows, (i) => Math.abs(series.time[i] - when))] ?? NaN;
  const plot = timePlot(
    host,
    view,
    { title: "Cumulative error saved against naive", height: 240, y, right },
    (i) => lines.slice(0, 8).map((line) => [line.name, figure(savedBy(line, time[i]))]),
  );
  plot.path(`M${point(plot.left, plot.y(0))}H${plot.right}`, "reference");
  for (const line of [...lines].reverse())
    plot.line(line.series.time, line.series.saved, line.rows, line === lines[0] ? "lead" : "rival");
  if (own.length <= FEW) plot.dots(time, saved, lines[0].rows, "forecast", 5.5);
  if (!labelled) return;
  const ends = lines.filter((line) => line.shown.length).map((line) => [line.name, line.shown.at(-1)]);
  labelEnds(plot, view.method.name === "naive" ? ends : [...ends, ["naive", 0]], view.method.name);
}

// Names at the lines' ends, moved apart where they would collide. An arrow says that a line ends off the scale.
function labelEnds(plot, ends, lead) {
  let above = plot.top - 14;
  ends
    .sort((a, b) => b[1] - a[1])
    .forEach(([name, value], place) => {
      above = clamp(plot.y(value), above + 14, plot.bottom - 14 * (ends.length - 1 - place));
      const arrow = value > plot.y.high ? "↑ " : value < plot.y.low ? "↓ " : "";
      plot.text(plot.right + 8, above, shortened(arrow + name, 145), name === lead ? "strong" : "");
    });
}

function drawCoverage(host, view) {
  const { time, coverage, stretch } = view.method.series;
  if (!extent(coverage)) return nothing(host, UNSCORED);
  const rows = visible(time, view.span).filter((i) => !Number.isNaN(coverage[i]));
  const meaning = stretch ? `last ${count(stretch)} outcomes` : "all outcomes so far";
  // Forecasts that overlap count as one for each horizon's length.
  const luck = stretch && 2 * Math.sqrt((view.level * (1 - view.level) * view.horizon) / stretch);
  const [low, high] = [Math.max(view.level - luck, 0), Math.min(view.level + luck, 1)];
  legend(host, [
    ["stroke", "var(--blue)", meaning],
    ...(stretch ? [["", "var(--wash)", "rough range of chance"]] : []),
  ]);
  const y = padded(extent(pick(coverage, rows), [low, view.level - 0.1, 1]));
  const yTicks = (range) => percentTicks(range, 4).filter(({ value }) => value >= 0 && value <= 1);
  const plot = timePlot(host, view, { title: "Coverage over time", height: 200, y, yTicks }, (i) => [
    [meaning, percent(coverage[i], 1)],
  ]);
  plot.path(`M${point(plot.left, plot.y(low))}H${plot.right}V${plot.y(high)}H${plot.left}Z`, "wash");
  plot.path(`M${point(plot.left, plot.y(view.level))}H${plot.right}`, "reference");
  plot.line(time, coverage, rows, "forecast");
  if (rows.length <= FEW) plot.dots(time, coverage, rows, "forecast", 5);
}
