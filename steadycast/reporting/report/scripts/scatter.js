// The response and residual plots, of forecasts made out of sample.

const LAYERS = 6; // dots in one path do not darken each other, so crowds are dealt among several

function drawResiduals(host, view) {
  const { time, values, rows: total } = view.method.series;
  const { actual, last, forecast } = values;
  const rows = indices(time.length).filter((i) => !Number.isNaN(actual[i] - forecast[i]));
  if (!rows.length) return nothing(host, UNSCORED);
  const minus = (a, b) => a.map((value, i) => value - b[i]);
  const [move, call, error] = [minus(actual, last), minus(forecast, last), minus(actual, forecast)];
  const levels = tolerant([actual, last], [forecast]);
  const moves = tolerant([move, [0]], [call]);
  const panels = [
    {
      title: "Actual against forecast",
      across: "forecast",
      xs: forecast,
      ys: actual,
      x: levels,
      y: levels,
      slope: 1,
    },
    {
      title: "The same, as changes",
      across: "forecast change",
      xs: call,
      ys: move,
      x: moves,
      y: moves,
      slope: 1,
    },
    {
      title: "Residual against forecast",
      across: "forecast",
      xs: forecast,
      ys: error,
      x: levels,
      y: tolerant([move, [0]], [error]),
      slope: 0,
    },
  ];
  legend(host, [
    ["spot", "var(--blue)", "inside the interval"],
    ["spot", "var(--orange)", "outside it"],
  ]);
  const cells = panels.map(({ title }) => html("div", {}, html("h3", {}, title)));
  host.append(html("div", { class: "panels" }, ...cells));
  const far = panels.map((panel, place) => scatter(cells[place], panel, rows, view.method.series));
  const sentences = [
    "A slow series looks well forecast in the first plot even by naive; the second is the harder test.",
    far.some(Boolean) && "Diamonds mark points off the scale.",
    time.length < total && "Thinning kept the extremes, so large errors look commoner than they are.",
  ];
  remark(host, sentences.filter(Boolean).join(" "));
}

// Returns how many points lie off the scale.
function scatter(host, { title, across, xs, ys, x, y, slope }, rows, { time, values }) {
  const plot = new Plot(host, {
    title,
    height: Math.min(host.clientWidth - 10, 300),
    x,
    y,
    xTicks: numberTicks,
    bottom: 42,
  });
  const [size, opacity] = rows.length > 3000 ? [2.5, 0.25] : rows.length > 200 ? [3.5, 0.35] : [6, 0.75];
  for (const [kind, outside] of [
    ["forecast", false],
    ["missed", true],
  ]) {
    const own = rows.filter((i) => missed(values, i) === outside);
    for (const layer of indices(LAYERS))
      plot.dots(
        xs,
        ys,
        own.filter((i) => i % LAYERS === layer),
        kind,
        size,
        opacity,
      );
  }
  plot.path(`M${x.map((end) => point(plot.x(end), plot.y(slope * end))).join("L")}`, "reference");
  plot.text((plot.left + plot.right) / 2, plot.bottom + 33, across, "middle");
  plot.hover((px, py) => {
    const i = least(rows, (row) => Math.hypot(plot.x(xs[row]) - px, plot.y(ys[row]) - py));
    const figures = ["actual", "forecast"].map((name) => [name, figure(values[name][i], 12)]);
    return { x: plot.x(xs[i]), title: moment(time[i]), rows: figures };
  });
  return plot.beyond(xs, ys, rows).length;
}
