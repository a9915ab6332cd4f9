// The forecast page's own charts: the fan after the recent past, and the chance of passing each limit.

const MOST_BANDS = 5;
const LIMIT_COLOURS = ["var(--orange)", "var(--blue)", "var(--ink)", "var(--stone)", "var(--sky)"];

const level = (share) => `${figure(100 * share, 4)}%`;
const above = ({ at }) => `above ${figure(at, 10)}`;
const evenly = (items, most) => items.filter((_, i) => i % Math.ceil(items.length / most) === 0);

// The interval, and a band between each two quantiles that mirror each other, the widest first.
function fanBands({ path, quantiles, level: coverage }) {
  const near = (a, b) => Math.abs(a - b) < 1e-9;
  const pairs = quantiles
    .map((low) => [low, quantiles.find((high) => low.at < 0.5 && near(low.at + high.at, 1))])
    .filter(([low, high]) => high && !near(high.at - low.at, coverage))
    .map(([low, high]) => ({ share: high.at - low.at, lower: low.values, upper: high.values }));
  const interval = { share: coverage, lower: path.lower, upper: path.upper };
  return [interval, ...evenly(pairs, MOST_BANDS - 1)].sort((a, b) => b.share - a.share);
}

function drawFan(host, view) {
  const { past, path, thresholds, quantiles } = view;
  const [bands, limits] = [fanBands(view), evenly(thresholds, LIMIT_COLOURS.length)];
  const opacity = bands.length > 2 ? 0.14 : 0.2;
  const shade = (layers) => `rgb(43 138 230 / ${1 - (1 - opacity) ** layers})`;
  legend(host, [
    ["stroke", "var(--ink)", "actual"],
    ["stroke", "var(--blue)", "forecast"],
    ...bands.map(({ share }, place) => ["", shade(place + 1), `${level(share)} interval`]),
  ]);
  // A narrow screen shows less of the past, to leave the forecast room.
  const narrow = host.clientWidth < NARROW;
  const known = indices(past.time.length).slice(narrow ? -Math.max(path.horizon.at(-1), 15) : 0);
  const drawn = [pick(past.actual, known), path.forecast, path.actual, bands[0].lower, bands[0].upper];
  const plot = new Plot(host, {
    title: "The recent past and the forecast",
    height: narrow ? 280 : 380,
    x: padded([past.time[known[0]], path.time.at(-1)], 0.015),
    y: tolerant(drawn, [limits.map(({ at }) => at)], 1),
  });
  // Each line of the fan starts at the last known value.
  const [now, steps] = [past.time.at(-1), indices(path.time.length + 1)];
  const [time, fromNow] = [[now, ...path.time], (values) => [past.actual.at(-1), ...values]];
  for (const { lower, upper } of bands) plot.band(time, fromNow(lower), fromNow(upper), steps, "fan", opacity);
  plot.path(`M${point(plot.x(now), plot.top)}V${plot.bottom}`, "reference");
  for (const { at } of limits.filter(({ at }) => at > plot.y.low && at < plot.y.high)) {
    plot.path(`M${point(plot.left, plot.y(at))}H${plot.right}`, "limit");
    plot.text(plot.left + 4, plot.y(at) - 9, `limit ${figure(at, 10)}`, "haloed");
  }
  plot.line(past.time, past.actual, known, "actual");
  plot.line(time, fromNow(path.forecast), steps, "lead");
  const ahead = indices(path.time.length);
  if (ahead.length <= (narrow ? 12 : FEW)) plot.dots(path.time, path.forecast, ahead, "forecast", 5);
  plot.dots(path.time, path.actual, ahead, "actual", 5);
  const pastTip = (i) => ({ when: past.time[i], rows: [["actual", figure(past.actual[i], 12)]] });
  const pathTip = (i) => ({
    when: path.time[i],
    rows: [
      ["forecast", figure(path.forecast[i], 5)],
      [`${level(view.level)} interval`, `${figure(path.lower[i], 5)} to ${figure(path.upper[i], 5)}`],
      ...limits.map((limit) => [above(limit), roughShare(limit.values[i])]),
      ...evenly(quantiles, 9).map(({ at, values }) => [`${level(at)} quantile`, figure(values[i], 5)]),
      ...(Number.isNaN(path.actual[i]) ? [] : [["actual", figure(path.actual[i], 12)]]),
    ],
  });
  const tips = [...known.map(pastTip), ...ahead.map(pathTip)];
  plot.hover((x) => {
    const { when, rows } = least(tips, (one) => Math.abs(plot.x(one.when) - x));
    return { x: plot.x(when), title: moment(when), rows };
  });
}

function drawChances(host, { path, thresholds }) {
  if (!thresholds.length) return nothing(host, "This origin was issued before the study had thresholds.");
  const [limits, rows] = [evenly(thresholds, LIMIT_COLOURS.length), indices(path.time.length)];
  legend(
    host,
    limits.map((limit, place) => ["stroke", LIMIT_COLOURS[place], above(limit)]),
  );
  const plot = new Plot(host, {
    title: "The chance of a value above each limit",
    height: 190,
    x: rows.length > 1 ? padded(extent(path.time), 0.02) : [path.time[0] - DAY, path.time[0] + DAY],
    y: [-0.04, 1.04],
    yTicks: () => percentTicks([0, 1], 2),
  });
  limits.forEach(({ values }, place) => {
    const spots = rows.length <= FEW ? rows.map((i) => `M${point(plot.x(path.time[i]), plot.y(values[i]))}h0`) : [];
    const marks = [plot.line(path.time, values, rows, "lead"), plot.path(spots.join(""), "dots", { "stroke-width": 5 })];
    for (const mark of marks) mark.style.stroke = LIMIT_COLOURS[place];
  });
  plot.hover((x) => {
    const i = least(rows, (row) => Math.abs(plot.x(path.time[row]) - x));
    const figures = limits.map((limit) => [above(limit), roughShare(limit.values[i])]);
    return { x: plot.x(path.time[i]), title: moment(path.time[i]), rows: figures };
  });
  if (limits.length < thresholds.length) remark(host, "The table below has the other thresholds.");
}
