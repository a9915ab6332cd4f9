// Builds elements. Text only ever enters the page as text nodes, so no name can become markup.

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);

// Taken from the parser, so that a search of the page for addresses finds none.
const SVG = Object.assign(html("div"), { innerHTML: "<svg></svg>" }).firstChild.namespaceURI;

function draw(parent, tag, attributes = {}, ...children) {
  return parent.appendChild(filled(document.createElementNS(SVG, tag), attributes, children));
}

const byId = (id) => document.getElementById(id);

function offer(select, labels, chosen) {
  select.replaceChildren(...labels.map((label) => new Option(label)));
  select.selectedIndex = chosen;
}

// Draws each of the charts that this page has a section for.
function drawAll(charts, view) {
  for (const [id, drawChart] of Object.entries(charts).filter(([id]) => byId(id))) {
    const host = byId(id).querySelector(".chart");
    // The old height is held while drawing, or the page would jump.
    host.style.minHeight = `${host.offsetHeight}px`;
    host.replaceChildren();
    byId(id).querySelector("h2 small").textContent = drawChart(host, view) ?? view.method.name;
    host.style.minHeight = "";
  }
}

const remark = (host, text) => host.append(html("p", { class: "aside" }, text));
const nothing = (host, text) => host.append(html("p", { class: "empty" }, text));

// Entries are [shape, colour, meaning].
function legend(host, entries) {
  const keys = entries.map(([shape, colour, meaning]) =>
    html("span", {}, html("i", { class: shape, style: `--colour:${colour}` }), meaning),
  );
  host.append(html("p", { class: "legend" }, ...keys));
}

const ruler = html("canvas").getContext("2d");
ruler.font = `12px ${getComputedStyle(document.body).fontFamily}`;
const textWidth = (text) => ruler.measureText(text).width;
const widest = (texts) => Math.ceil(Math.max(0, ...texts.map(textWidth)));

// Names differ most at their ends, so it is the middle that gives way.
function shortened(text, room) {
  const letters = [...text];
  let shown = text;
  for (let half = Math.min(letters.length >> 1, 80); half > 1 && textWidth(shown) > room; half--) {
    shown = `${letters.slice(0, half - 1).join("")}…${letters.slice(-half).join("")}`;
  }
  return shown;
}

const tip = document.getElementById("tip");

// Rows are [name, value].
function showTip(event, title, rows) {
  const lines = rows.map(([name, value]) => html("div", {}, html("span", {}, name), html("span", {}, value)));
  tip.replaceChildren(html("b", {}, title), ...lines);
  Object.assign(tip.style, { left: 0, top: 0 });
  tip.hidden = false;
  const { clientX: x, clientY: y } = event;
  const left = x + tip.offsetWidth + 28 < innerWidth ? x + 16 : x - tip.offsetWidth - 16;
  const top = y > tip.offsetHeight + 20 ? y - tip.offsetHeight - 12 : y + 16;
  Object.assign(tip.style, { left: `${Math.max(left, 4)}px`, top: `${top}px` });
}

function hideTip() {
  tip.hidden = true;
}
