// The reliability chart: stated probabilities against how often the event followed.

function drawReliability(host, view) {
  const curves = view.method.reliability;
  if (!curves.length) return nothing(host, UNSCORED);
  const cells = curves.map(({ title }) => html("div", {}, html("h3", {}, title)));
  host.append(html("div", { class: "panels" }, ...cells));
  curves.forEach((curve, place) => paintReliability(cells[place], curve));
  const [own, naive] = [view.method.name, "naive"].map((name) => view.methods.findIndex((m) => m.name === name));
  const scores = [
    ["Brier score", view.losses.brier],
    ["Pinball loss", view.losses.pinball],
  ]
    .filter(([, values]) => !Number.isNaN(values[own]))
    .map(([name, values]) => `${name}: ${figure(values[own], 4)}, against naive's ${figure(values[naive], 4)}.`);
  remark(host, `${scores.join(" ")} Lower is better.`);
  return `${view.method.name}, ${view.horizon} ahead`;
}

function paintReliability(host, { title, stated, observed, count: sizes }) {
  const [range, ticks] = [[-0.04, 1.04], () => percentTicks([0, 1], 5)];
  const height = Math.min(host.clientWidth - 10, 320);
  const plot = new Plot(host, { title, height, x: range, y: range, xTicks: ticks, yTicks: ticks, bottom: 42 });
  const [rows, most] = [indices(stated.length), Math.max(...sizes)];
  plot.path(`M${point(plot.x(0), plot.y(0))}L${point(plot.x(1), plot.y(1))}`, "reference");
  plot.line(stated, observed, rows, "forecast");
  const largest = rows.length > 20 ? 2 : 8;
  for (const i of rows) plot.dots(stated, observed, [i], "forecast", 3 + largest * Math.sqrt(sizes[i] / most));
  plot.text((plot.left + plot.right) / 2, plot.bottom + 33, "stated chance → · ↑ how often it happened", "middle");
  plot.hover((x) => {
    const i = least(rows, (row) => Math.abs(plot.x(stated[row]) - x));
    const figures = [
      ["stated", percent(stated[i], 1)],
      ["happened", percent(observed[i], 1)],
      ["forecasts", count(sizes[i])],
    ];
    return { x: plot.x(stated[i]), title, rows: figures };
  });
}
