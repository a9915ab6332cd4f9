// The charts of rows by time: the selection map and the windowed Granger tests.

const NOT_OFFERED = 255;
const SHADES = 10;
const UNTESTED =
  "No Granger tests were run for this target. They need other series as inputs, and enough rows. " +
  "A backtest tests a dozen targets at most; “steadycast explain” tests them all.";
const GROUP_TITLES = {
  steady: "Kept most of the time",
  passing: "Came and went",
  rare: "Rarely kept",
  never: "Never kept",
};
const ONE_FIT_TITLES = { steady: "Kept", never: "Not kept" };
const SIGNIFICANCE = [
  [0.001, "var(--deep)"],
  [0.01, "var(--blue)"],
  [0.05, "var(--sky)"],
];

function blend(from, to, share) {
  const step = Math.round(share * SHADES) / SHADES;
  return `rgb(${from.map((value, i) => Math.round(value + (to[i] - value) * step))})`;
}

const keptShade = (score) => blend([126, 190, 240], [10, 62, 134], score);
const droppedShade = (score) => blend([243, 241, 236], [158, 149, 132], score);

// The pixels at which the columns begin, and the last one ends.
function columnEdges(plot, time, end) {
  return [...time, end].map((value) => Math.round(clamp(plot.x(value), plot.left, plot.right)));
}

function columnAt(edges, x) {
  return edges.findIndex((edge, i) => x >= edge && x < edges[i + 1]);
}

// Draws a row's cells, with one path for each colour. A cell narrower than a pixel still gets one.
function paintRow(plot, edges, top, height, colourOf) {
  const paths = new Map();
  for (let column = 0, next; column < edges.length - 1; column = next) {
    const colour = colourOf(column);
    for (next = column + 1; next < edges.length - 1 && colourOf(next) === colour;) next++;
    if (!colour || edges[next] <= plot.left || edges[column] >= plot.right) continue;
    const width = Math.max(edges[next] - edges[column], 1);
    paths.set(colour, `${paths.get(colour) ?? ""}M${edges[column]} ${top}h${width}v${height}h${-width}z`);
  }
  for (const [colour, d] of paths) plot.path(d, "cells", { style: `fill:${colour}` });
}

function mapSummary({ groups, refits }) {
  const [steady, often, rarely, never] = groups.map((group) => group.total);
  const passing = often + rarely;
  const all = counted(steady + passing + never, "candidate");
  if (refits === 1) return `One fit kept ${count(steady)} of ${all}.`;
  if (!steady && !passing)
    return `Nothing was stable: none of ${all} was kept in any of ${count(refits)} refits.`;
  const were = (number) => `${count(number)} ${number === 1 ? "was" : "were"} kept`;
  const most = `in most of the ${count(refits)} refits`;
  if (!steady) return `Nothing lasted: of ${all}, ${were(passing)} at times, but none ${most}.`;
  return `Of ${all}, ${were(steady)} ${most}${passing ? `, and ${count(passing)} more at times` : ""}.`;
}

function drawSelection(host, view) {
  const method = [view.method, ...view.methods].find((candidate) => candidate.map);
  const reason = `${view.method.name} ${view.method.fitted ? "uses every candidate" : "uses no predictors"}`;
  if (!method)
    return nothing(host, `${reason}, so there is no selection to show. A method such as bpa+ols selects.`);
  const { map } = method;
  host.append(html("p", { class: "summary" }, mapSummary(map)));
  const ramp = (shade) => `linear-gradient(90deg,${shade(0)},${shade(1)})`;
  legend(host, [
    ["ramp", ramp(keptShade), "kept, score 0 to 1"],
    ["ramp", ramp(droppedShade), "not kept, score 0 to 1"],
    ...(map.score.includes(NOT_OFFERED) ? [["blank", "none", "not a candidate then"]] : []),
    ...(map.failed.some(Boolean) ? [["", "var(--orange)", "the fit failed"]] : []),
  ]);
  paintMap(host, view, map);
  if (map.pooled > 1)
    remark(host, `Each column pools ${map.pooled} refits, and is blue if any of them kept the predictor.`);
  if (method !== view.method) remark(host, `${reason}, so this is the map of ${method.name}.`);
  return method.name;
}

// The top of each row and of each group's heading.
function mapLayout(map, headroom, pitch) {
  const [tops, headings] = [[], []];
  let y = 34 + headroom;
  for (const group of map.groups.filter(({ rows }) => rows)) {
    headings.push({ ...group, y: y + 20 });
    y += 32;
    for (let i = 0; i < group.rows; i++, y += pitch + headroom) tops.push(y + headroom);
  }
  return { tops, headings, height: y + 30 };
}

function paintMap(host, view, map) {
  const labels = rowLabels(host, [...map.names, "Number kept"]);
  const pitch = labels.headroom ? 13 : 17;
  const { tops, headings, height } = mapLayout(map, labels.headroom, pitch);
  const columns = map.time.length;
  const x = view.zoomed ? view.span : [map.time[0], Math.max(view.span[1], map.time.at(-1) + 1)];
  const plot = new Plot(host, { title: "Selection map", height, x, left: labels.left, right: 54 });
  const edges = columnEdges(plot, map.time, Infinity);
  paintSizes(plot, labels, edges, map);
  for (const { kind, rows, total, y } of headings) {
    const part =
      rows < total
        ? ` · the ${count(rows)} ${kind === "never" ? "closest" : "most kept"} of ${count(total)}`
        : "";
    const title = (map.refits > 1 ? GROUP_TITLES : ONE_FIT_TITLES)[kind];
    draw(plot.text(0, y, title, "strong"), "tspan", { style: "fill:var(--soft);font-weight:400" }, part);
  }
  plot.text(plot.width, headings[0].y, "kept", "end");
  map.names.forEach((name, row) => {
    const [score, kept] = [map.score, map.kept].map((cells) => cells.subarray(row * columns));
    const middle = tops[row] + (pitch - 2) / 2;
    paintRow(
      plot,
      edges,
      tops[row],
      pitch - 2,
      (c) => score[c] !== NOT_OFFERED && droppedShade(score[c] / 100),
    );
    paintRow(plot, edges, tops[row], pitch - 2, (c) => kept[c] > 0 && keptShade(score[c] / 100));
    labels.write(plot, middle, name, map.share[row] ? "name" : "");
    plot.text(plot.width, middle, roughShare(map.share[row]), "end");
  });
  plot.hover((px, py) => {
    const [column, row] = [
      columnAt(edges, px),
      tops.findIndex((top) => py >= top - labels.headroom && py < top + pitch),
    ];
    return column < 0 ? null : { x: px, ...mapTip(map, row, column) };
  });
  plot.brush(view.zoom);
}

function paintSizes(plot, labels, edges, { size, failed }) {
  const [most, base] = [Math.max(...size), 30 + labels.headroom];
  const bars = indices(size.length).map(
    (c) => `M${edges[c]} ${base}H${edges[c + 1]}v${(-26 * size[c]) / (most || 1)}H${edges[c]}z`,
  );
  plot.path(bars.join(""), "count cells");
  plot.rule(plot.left, base, plot.right, base, "grid");
  paintRow(plot, edges, base, 4, (c) => failed[c] > 0 && "var(--orange)");
  labels.write(plot, labels.headroom ? 21 : 22, "Number kept", "");
  plot.text(plot.width, base - 8, most ? `max ${count(most)}` : "0", "end");
}

function mapTip(map, row, column) {
  const rows = [
    ["refit", moment(map.time[column])],
    ["number kept", count(map.size[column])],
  ];
  if (map.failed[column]) rows.push(["failed fits", count(map.failed[column])]);
  if (row < 0) return { title: "All predictors", rows };
  const [score, kept] = [map.score, map.kept].map((cells) => cells[row * map.time.length + column]);
  const state = kept === 100 ? "yes" : kept ? `in ${kept}% of these refits` : "no";
  const own = [
    ["score", score === NOT_OFFERED ? "not a candidate" : (score / 100).toFixed(2)],
    ["kept", state],
  ];
  return { title: map.names[row], rows: [...own, ...rows] };
}

function drawGranger(host, { granger }) {
  if (!granger || !extent(granger.windows, granger.overall)) return nothing(host, UNTESTED);
  const { names, time, windows, overall } = granger;
  legend(host, [
    ...SIGNIFICANCE.map(([p, colour]) => ["", colour, `p < ${p}`]),
    ["", "var(--wash)", "no evidence"],
  ]);
  const labels = rowLabels(host, names);
  const [pitch, step] = [labels.headroom ? 13 : 19, (time.at(-1) - time[0]) / (time.length - 1) || DAY];
  const top = (row) => 20 + labels.headroom + row * (pitch + labels.headroom);
  const height = top(names.length) - labels.headroom + 30;
  const x = [time[0], time.at(-1) + step];
  const plot = new Plot(host, {
    title: "Granger p-values by window",
    height,
    x,
    left: labels.left,
    right: 60,
  });
  const edges = columnEdges(plot, time, Infinity);
  const shade = (p) => !Number.isNaN(p) && (SIGNIFICANCE.find(([limit]) => p < limit)?.[1] ?? "var(--wash)");
  plot.text(plot.width, 8, "overall p", "end");
  names.forEach((name, row) => {
    const middle = top(row) + (pitch - 2) / 2;
    paintRow(plot, edges, top(row), pitch - 2, (column) => shade(windows[row * time.length + column]));
    labels.write(plot, middle, name);
    plot.text(plot.width, middle, pValue(overall[row]), overall[row] < 0.05 ? "end strong" : "end");
  });
  plot.hover((px, py) => {
    const [column, row] = [columnAt(edges, px), Math.floor((py - 20) / (pitch + labels.headroom))];
    if (column < 0 || row < 0 || row >= names.length) return null;
    const rows = [
      ["window ending", moment(time[column])],
      ["p", pValue(windows[row * time.length + column])],
    ];
    return { x: px, title: names[row], rows };
  });
  const part =
    names.length < granger.total ? `The ${names.length} strongest of ${count(granger.total)} inputs. ` : "";
  remark(
    host,
    `${part}Tests use ${counted(granger.lags, "lag")}. ` +
      "The overall p is from all rows, adjusted for the number of inputs. Leading is not causing.",
  );
  return "";
}
