// From values to pixels, and where the ticks go.

const [SECOND, MINUTE, HOUR, DAY] = [1e3, 6e4, 36e5, 864e5];
const MONTH = 30.44 * DAY;
const FAR = 1e5; // pixels; beyond this, browsers stop drawing a path

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const indices = (length) => Array.from({ length }, (_, i) => i);

function scale([low, high], [from, to]) {
  const place = (value) => clamp(from + ((value - low) / (high - low)) * (to - from), -FAR, FAR);
  return Object.assign(place, {
    low,
    high,
    invert: (pixel) => low + ((pixel - from) / (to - from)) * (high - low),
  });
}

// The least and the greatest finite value, or null.
function extent(...lists) {
  let [low, high] = [Infinity, -Infinity];
  for (const list of lists) {
    for (const value of list) {
      if (Math.abs(value) < 1e300) [low, high] = [Math.min(low, value), Math.max(high, value)];
    }
  }
  return low <= high ? [low, high] : null;
}

function padded(range, share = 0.05) {
  const [low, high] = range ?? [0, 1];
  const flat = high - low <= 1e-12 * Math.abs(high);
  const margin = flat ? Math.abs(high) * 0.05 || 1 : (high - low) * share;
  return [low - margin, high + margin];
}

// The range of `core`, stretched for those `others` that lie near it. A wild value must not flatten the rest.
function tolerant(core, others, reach = 1.5) {
  const [low, high] = padded(extent(...core) ?? extent(...others), 0);
  const near = (value) => value >= low - reach * (high - low) && value <= high + reach * (high - low);
  return padded(extent(...core, ...others.map((list) => list.filter(near))));
}

function numberTicks([low, high], wanted) {
  const rough = (high - low) / wanted;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((multiple) => multiple * power * 1.4 >= rough);
  const first = Math.ceil(low / step);
  const values = indices(Math.floor(high / step) - first + 1).map((i) => (first + i) * step);
  const [unit, suffix] = [
    [1e9, "bn"],
    [1e6, "m"],
    [1, ""],
  ].find(([size]) => size === 1 || (step >= size / 10 && step < 1e11));
  return values.map((value) => ({ value, label: value ? figure(value / unit, 13) + suffix : "0" }));
}

const percentTicks = (range, wanted) =>
  numberTicks(range, wanted).map(({ value }) => ({ value, label: `${figure(100 * value)}%` }));

function timeTicks([low, high], wanted) {
  const rough = (high - low) / wanted;
  const values = rough > 14 * DAY ? monthStarts(low, high, rough) : evenTimes(low, high, rough);
  return values.map((value, place) => {
    const date = new Date(value);
    const [year, month, day] = [date.getUTCFullYear(), MONTHS[date.getUTCMonth()], date.getUTCDate()];
    if (rough > 14 * DAY)
      return { value, label: month === "Jan" ? `${year}` : place ? month : `${month} ${year}` };
    const clock = moment(value).slice(11);
    if (clock) return { value, label: place ? clock : `${day} ${month} ${clock}` };
    return { value, label: place ? `${day} ${month}` : `${day} ${month} ${year}` };
  });
}

function evenTimes(low, high, rough) {
  const multiples = [
    [SECOND, [1, 5, 15, 30]],
    [MINUTE, [1, 5, 15, 30]],
    [HOUR, [1, 3, 6, 12]],
    [DAY, [1, 2, 4, 7, 14]],
  ];
  const step = multiples
    .flatMap(([unit, sizes]) => sizes.map((size) => size * unit))
    .find((size) => size >= rough);
  const first = Math.ceil(low / step);
  return indices(Math.floor(high / step) - first + 1).map((i) => (first + i) * step);
}

function monthStarts(low, high, rough) {
  const step = [1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200].find((size) => size * MONTH >= rough) ?? 6000;
  const [first, last] = [low, high]
    .map((time) => new Date(time))
    .map((d) => d.getUTCFullYear() * 12 + d.getUTCMonth());
  const months = indices(last - first + 1)
    .map((i) => first + i)
    .filter((month) => month % step === 0);
  return months.map((month) => new Date(0).setUTCFullYear(0, month, 1)).filter((time) => time >= low);
}
