// Numbers and times as text. Times arrive on the data's own clock, so they are read as if in UTC.

const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

function figure(value, digits = 6) {
  if (Number.isNaN(value)) return "–";
  const size = Math.abs(value);
  const sign = value < 0 ? "−" : "";
  if (size === Infinity) return `${sign}∞`;
  if (size >= 1e12 || (size > 0 && size < 1e-5)) {
    return sign + Number(size.toPrecision(digits)).toExponential().replace("+", "");
  }
  return sign + size.toLocaleString("en-US", { maximumSignificantDigits: digits });
}

const count = (number) => number.toLocaleString("en-US");
const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
const percent = (share, decimals = 0) => (Number.isNaN(share) ? "–" : `${(100 * share).toFixed(decimals)}%`);
const pValue = (p) => (Number.isNaN(p) ? "–" : p < 0.001 ? "< 0.001" : p.toFixed(3));

// A share that is not quite none, or not quite all, never reads as either.
function roughShare(share) {
  if (share > 0 && share < 0.01) return "< 1%";
  return share > 0.99 && share < 1 ? "> 99%" : percent(share);
}

function moment(time) {
  const text = new Date(time).toISOString().slice(0, 19).replace("T", " ");
  return text.replace(/:00$/, "").replace(/ 00:00$/, "");
}
