// The charts of estimates with intervals: directional accuracy and coefficients.

const MODELLED = {
  level: "the target",
  change: "the target's change",
  log_change: "the target's log change",
};
const UNEXPLAINED =
  "There are no coefficients: the newest fit kept no predictor or too many, or was not explained. " +
  "A backtest explains a dozen fits at most; “steadycast explain” covers them all.";

// Rows are {name, value, low, high, text, lead, tip}. An interval that runs off the scale ends in an arrow.
function forest(host, rows, { reference, caption, ...options }) {
  const labels = rowLabels(
    host,
    rows.map((row) => row.name),
  );
  const pitch = (rows.length > 12 || labels.headroom ? 20 : 28) + labels.headroom;
  const middle = (place) => 22 + labels.headroom / 2 + (place + 0.5) * pitch;
  const right = widest(rows.map((row) => row.text)) + 18;
  const plot = new Plot(host, { ...options, height: 52 + rows.length * pitch, left: labels.left, right });
  plot.rule(plot.x(reference), 18, plot.x(reference), plot.bottom, "reference");
  const half = textWidth(caption) / 2;
  plot.text(clamp(plot.x(reference), half, plot.width - half), 7, caption, "middle");
  rows.forEach((row, place) => {
    const [y, kind] = [middle(place), row.lead ? "forecast" : "rival"];
    const [from, at, to] = [row.low, row.value, row.high].map((value) =>
      clamp(plot.x(value), plot.left + 2, plot.right - 2),
    );
    plot.path(`M${plot.left} ${y}H${plot.right}`, "grid");
    if (!Number.isNaN(from + to)) {
      const arrows =
        (row.low < plot.x.low ? `M${from + 5} ${y - 4}l-5 4l5 4` : "") +
        (row.high > plot.x.high ? `M${to - 5} ${y - 4}l5 4l-5 4` : "");
      plot.path(`M${from} ${y}H${to}${arrows}`, `line ${kind}`, { style: "stroke-width:2" });
    }
    if (!Number.isNaN(at)) plot.path(`M${at} ${y}h0`, `dots ${kind}`, { style: "stroke-width:9" });
    labels.write(plot, y, row.name);
    plot.text(plot.width, y, row.text, row.lead ? "end name" : "end");
  });
  plot.hover((_, y) => {
    const row = rows[Math.floor((y - 22) / pitch)];
    return row && { title: row.name, rows: row.tip };
  });
}

function drawDirection(host, view) {
  const { da_calls: da, da_calls_low: low, da_calls_high: high } = view.direction;
  const { call_rate: rate, base_rate: base, pt_p: p } = view.direction;
  const rows = view.methods
    .map((method, i) => ({
      name: method.name,
      value: da[i],
      low: low[i],
      high: high[i],
      text: percent(da[i], 1),
      lead: method === view.method,
      tip: [
        ["made a call", percent(rate[i], 1)],
        ["called right", percent(da[i], 1)],
        ["95% interval", `${percent(low[i], 1)} to ${percent(high[i], 1)}`],
        ["p against chance", pValue(p[i])],
      ],
    }))
    .filter((row) => !Number.isNaN(row.value));
  if (!rows.length || Number.isNaN(base[0])) {
    nothing(host, Number.isNaN(base[0]) ? UNSCORED : "No forecast here called a rise or a fall.");
    return "";
  }
  const x = padded(extent(da, low, high, [base[0] - 0.03, base[0] + 0.03]), 0.06);
  const xTicks = (range) => percentTicks(range, 4).filter(({ value }) => value >= 0 && value <= 1);
  forest(host, rows, {
    title: "Directional accuracy",
    x,
    xTicks,
    reference: base[0],
    caption: `base rate ${percent(base[0], 1)}`,
  });
  if (rate.some((share) => share > 0 && share < 0.9)) {
    remark(host, "Only forecasts that called a rise or a fall count. The table says how many did.");
  }
  if (rows.some((row) => Number.isNaN(row.low))) remark(host, "There are too few calls for an interval.");
  return "";
}

function drawCoefficients(host, view) {
  const method = [view.method, ...view.methods].find(
    ({ coefficients }) => coefficients && extent(coefficients.coefficient),
  );
  if (!method) {
    const fitted = view.methods.some((candidate) => candidate.fitted);
    return nothing(host, fitted ? UNEXPLAINED : "No method here uses predictors.");
  }
  const { names, coefficient, lower, upper, spread, origin, transform, total } = method.coefficients;
  const rows = names.map((name, i) => {
    const [value, low, high] = [coefficient[i], lower[i], upper[i]].map((v) =>
      Number.isFinite(v) ? v * spread[i] : v,
    );
    const tip = [
      ["coefficient", figure(coefficient[i], 3)],
      ["95% interval", `${figure(lower[i], 3)} to ${figure(upper[i], 3)}`],
      ["standard deviation", figure(spread[i], 3)],
    ];
    return { name, value, low, high, text: figure(value, 3), lead: low > 0 || high < 0, tip };
  });
  legend(host, [
    ["spot", "var(--blue)", "clear of zero"],
    ["spot", "var(--stone)", "could be zero"],
  ]);
  const x = tolerant([[0], rows.map((row) => row.value)], [rows.flatMap((row) => [row.low, row.high])], 10);
  forest(host, rows, {
    title: "Coefficients with intervals",
    x,
    xTicks: numberTicks,
    reference: 0,
    caption: "no effect",
  });
  const sentences = [
    `Effects on ${MODELLED[transform] ?? transform},`,
    `from a lasso on the predictors that ${method.name} kept on ${moment(origin)}.`,
    names.length < total && `These are the ${names.length} largest of ${count(total)}.`,
    "The intervals ignore that the same rows chose the predictors, so they look surer than they are.",
    rows.some((row) => row.low < x[0] || row.high > x[1]) &&
      "An arrow is a bound that is off the scale, or infinite.",
  ];
  remark(host, sentences.filter(Boolean).join(" "));
  return method.name;
}
