// The chart of each method's error by horizon.

function drawHorizons(host, view) {
  const { horizons, errors } = view.by_horizon;
  if (!extent(...errors)) return nothing(host, UNSCORED);
  const rows = indices(horizons.length);
  const lines = view.methods.map(({ name }, place) => ({ name, errors: errors[place] }));
  const [own, naive] = [view.method.name, "naive"].map((name) => lines.find((line) => line.name === name));
  const rivals = lines.filter((line) => line !== own && line !== naive);
  legend(host, [
    ["stroke", "var(--blue)", own.name],
    ...(naive && naive !== own ? [["stroke", "var(--ink)", "naive"]] : []),
    ...(rivals.length ? [["stroke", "var(--stone)", "other methods"]] : []),
  ]);
  const others = rivals.map((line) => line.errors);
  const plot = new Plot(host, {
    title: "Mean absolute error by horizon",
    height: 260,
    x: padded(extent(horizons), 0.02),
    y: [0, tolerant([[0], own.errors, naive?.errors ?? []], others, 0.5)[1]],
    xTicks: (range, wanted) => numberTicks(range, wanted).filter(({ value }) => Number.isInteger(value)),
    bottom: 42,
  });
  plot.text((plot.left + plot.right) / 2, plot.bottom + 33, "steps ahead", "middle");
  for (const line of rivals) plot.line(horizons, line.errors, rows, "rival");
  if (naive) plot.line(horizons, naive.errors, rows, "actual");
  plot.line(horizons, own.errors, rows, "lead");
  if (rows.length <= FEW) plot.dots(horizons, own.errors, rows, "forecast", 5.5);
  plot.hover((x) => {
    const row = least(rows, (i) => Math.abs(plot.x(horizons[i]) - x));
    const shown = [...new Set([own, naive ?? own, ...rivals])].slice(0, 8);
    return {
      x: plot.x(horizons[row]),
      title: `${horizons[row]} ahead`,
      rows: shown.map((line) => [line.name, figure(line.errors[row], 5)]),
    };
  });
}
