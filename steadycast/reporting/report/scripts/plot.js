// A frame with axes, the marks that go in it, and its answers to the pointer.

const NARROW = 560;
const point = (x, y) => `${x.toFixed(1)} ${y.toFixed(1)}`;

class Plot {
  // `x` and `y` are ranges. With no `y` the vertical unit is the pixel, for charts made of rows.
  constructor(
    host,
    { title, height, x, y, xTicks = timeTicks, yTicks = numberTicks, left, right = 8, bottom = 26 },
  ) {
    const width = Math.max(host.clientWidth, 200);
    const levels = y ? yTicks(y, height / 60) : [];
    this.left = left ?? Math.max(widest(levels.map((tick) => tick.label)) + 10, 40);
    Object.assign(this, { width, right: width - right, top: y ? 8 : 0, bottom: height - bottom });
    this.x = scale(x, [this.left, this.right]);
    this.y = y && scale(y, [this.bottom, this.top]);
    this.svg = draw(host, "svg", {
      width,
      height,
      viewBox: `0 0 ${width} ${height}`,
      role: "img",
      "aria-label": title,
    });
    for (const { value, label } of levels) {
      this.rule(this.left, this.y(value), this.right, this.y(value), "grid");
      this.text(this.left - 8, this.y(value), label, "end");
    }
    this.#axis(xTicks(x, Math.max((this.right - this.left) / 100, 3.5)));
    const box = { x: this.left, y: this.top, width: this.right - this.left, height: this.bottom - this.top };
    this.area = draw(this.svg, "svg", { ...box, viewBox: Object.values(box).join(" "), class: "marks" });
  }

  #axis(ticks) {
    let free = -1;
    this.rule(this.left, this.bottom, this.right, this.bottom, "grid");
    for (const { value, label } of ticks) {
      const half = textWidth(label) / 2;
      const centre = clamp(this.x(value), half, this.width - half);
      this.rule(this.x(value), this.bottom, this.x(value), this.bottom + 5, "grid");
      if (centre - half < free) continue;
      this.text(centre, this.bottom + 15, label, "middle");
      free = centre + half + 8;
    }
  }

  text(x, y, text, kind = "") {
    return draw(this.svg, "text", { x, y, class: kind }, text);
  }

  rule(x1, y1, x2, y2, kind) {
    return draw(this.svg, "line", { x1, y1, x2, y2, class: kind });
  }

  path(d, kind, attributes = {}) {
    return draw(this.area, "path", { d, class: kind, ...attributes });
  }

  // Stretches of rows with no value missing, each as groups of the rows that share a pixel's width.
  #runs(xs, rows, lists) {
    const runs = [[]];
    let pixel = null;
    for (const row of rows) {
      const run = runs.at(-1);
      const here = Math.round(this.x(xs[row]));
      if (lists.some((list) => Number.isNaN(list[row]))) runs.push([]);
      else if (run.length && here === pixel) run.at(-1).push(row);
      else run.push([row]);
      pixel = here;
    }
    return runs.filter((run) => run.length);
  }

  line(xs, ys, rows, kind) {
    const pieces = this.#runs(xs, rows, [ys]).map((run) => {
      const peaks = run.flatMap((group) => [
        ...new Set([least(group, (i) => ys[i]), least(group, (i) => -ys[i])]),
      ]);
      return `M${peaks
        .sort((a, b) => a - b)
        .map((i) => point(this.x(xs[i]), this.y(ys[i])))
        .join("L")}h0`;
    });
    return this.path(pieces.join(""), `line ${kind}`);
  }

  band(xs, lower, upper, rows, kind = "band", opacity = 1) {
    const edge = (run, ys, sign) =>
      run.map((group) => point(this.x(xs[group[0]]), this.y(ys[least(group, (i) => sign * ys[i])])));
    for (const run of this.#runs(xs, rows, [lower, upper])) {
      const d = `M${[...edge(run, upper, -1), ...edge(run, lower, 1).reverse()].join("L")}Z`;
      this.path(d, kind, { "stroke-width": rows.length === 1 ? 14 : 1, opacity });
    }
  }

  dots(xs, ys, rows, kind, size, opacity = 1) {
    const known = rows.filter((i) => !Number.isNaN(xs[i]) && !Number.isNaN(ys[i]));
    const d = known.map((i) => `M${point(this.x(xs[i]), this.y(ys[i]))}h0`).join("");
    this.path(d, `dots ${kind}`, { "stroke-width": size, opacity });
  }

  // Marks at the edge the points that lie beyond it, and returns their rows.
  beyond(xs, ys, rows) {
    const outside = (axis, value) => value < axis.low || value > axis.high;
    const far = rows.filter(
      (i) =>
        !Number.isNaN(xs[i]) && !Number.isNaN(ys[i]) && (outside(this.x, xs[i]) || outside(this.y, ys[i])),
    );
    const places = far.map((i) =>
      point(
        Math.round(clamp(this.x(xs[i]), this.left, this.right)),
        Math.round(clamp(this.y(ys[i]), this.top, this.bottom)),
      ),
    );
    const d = [...new Set(places)].map((place) => `M${place}m0 -5l5 5l-5 5l-5 -5z`).join("");
    if (d) draw(this.svg, "path", { d, class: "beyond" });
    return far;
  }

  #pointer(event) {
    const box = this.svg.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  }

  // `describe(x, y)` takes pixels, and gives the tip's `title` and `rows` and the cursor's `x`, or nothing.
  hover(describe) {
    const cursor = this.rule(0, this.top, 0, this.bottom, "cursor");
    const clear = () => (cursor.setAttribute("hidden", ""), hideTip());
    const show = (event) => {
      clear();
      const found = describe(...this.#pointer(event));
      if (!found) return;
      showTip(event, found.title, found.rows);
      if (found.x !== undefined) filled(cursor, { x1: found.x, x2: found.x }, []).removeAttribute("hidden");
    };
    clear();
    this.svg.addEventListener("pointermove", show);
    this.svg.addEventListener("pointerdown", show);
    this.svg.addEventListener("pointerleave", (event) => event.pointerType === "touch" || clear());
  }

  // Calls `zoom` with the range of x that was dragged across, or with nothing on a double click.
  brush(zoom) {
    const shade = draw(this.svg, "rect", { class: "brush", y: this.top, height: this.bottom - this.top });
    const at = (event) => clamp(this.#pointer(event)[0], this.left, this.right);
    const reset = () => ((start = null), shade.setAttribute("width", 0));
    let start = null;
    this.svg.classList.add("zoomable");
    this.svg.addEventListener("pointerdown", (event) => {
      if (event.button) return;
      start = at(event);
      this.svg.setPointerCapture(event.pointerId);
    });
    this.svg.addEventListener("pointermove", (event) => {
      if (start !== null)
        filled(shade, { x: Math.min(start, at(event)), width: Math.abs(at(event) - start) }, []);
    });
    this.svg.addEventListener("pointerup", (event) => {
      const ends = [start ?? at(event), at(event)].sort((a, b) => a - b);
      reset();
      if (ends[1] - ends[0] > 8) zoom(ends.map(this.x.invert));
    });
    this.svg.addEventListener("pointercancel", reset);
    this.svg.addEventListener("dblclick", () => zoom());
  }
}

// The item with the lowest measure.
function least(items, measure) {
  let [best, lowest] = [items[0], Infinity];
  for (const item of items) {
    const value = measure(item);
    if (value < lowest) [best, lowest] = [item, value];
  }
  return best;
}

// Where the names of a chart's rows go: beside them, or above them where the screen is narrow.
function rowLabels(host, names) {
  const wanted = widest(names) + 16;
  const above = host.clientWidth < NARROW && wanted > 0.36 * host.clientWidth;
  const left = above ? 1 : Math.min(wanted, 0.36 * host.clientWidth);
  const write = (plot, y, name, kind = "name") => {
    const shown = shortened(name, above ? host.clientWidth - 60 : left - 12);
    draw(plot.text(0, above ? y - 14 : y, shown, kind), "title", {}, name);
  };
  return { left, headroom: above ? 14 : 0, write };
}
