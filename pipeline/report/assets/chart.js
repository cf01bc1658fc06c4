// A small SVG chart. Text is only ever set as text, so names from users' files cannot be markup.

const CROSS = "m-3 -3l6 6m0 -6l-6 6";

function svgElement(parent, tag, attributes, text) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  if (text !== undefined) node.textContent = text;
  parent.append(node);
  return node;
}

function linearTicks(low, high, most) {
  const rough = (high - low) / most,
    power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((each) => each * power >= rough * 0.999);
  const first = Math.ceil(low / step);
  return range(Math.floor(high / step) - first + 1, (k) => (first + k) * step);
}

// `low` and `high` are logarithms to base ten; the ticks are not.
function logTicks(low, high, most) {
  if (high - low < 1) return linearTicks(10 ** low, 10 ** high, most);
  if (high - low > 2.2)
    return linearTicks(low, high, Math.min(most, high - low)).map((x) => 10 ** x);
  const ticks = range(4, (k) => [1, 3].map((x) => x * 10 ** (Math.floor(low) + k))).flat();
  return ticks.filter((tick) => tick >= 10 ** low && tick <= 10 ** high);
}

function padded(values, part) {
  const [low, high] = extent(values);
  const margin =
    high - low > 1e-12 * Math.abs(high) ? (high - low) * part : Math.abs(high) / 100 || 1;
  return [low - margin, high + margin];
}

// A mark is {name, kind, x, y, colour, ...}; its kind is dots, crosses, line, stems, rules
// (upright lines at x), or band (from y to top).
function pathOf(mark, toX, toY) {
  const point = (k, y) => `${toX(mark.x[k]).toFixed(1)} ${toY(y).toFixed(1)}`;
  const runs = [[]];
  mark.y.forEach((y, k) => (Number.isFinite(y + mark.x[k]) ? runs.at(-1).push(k) : runs.push([])));
  const trace = (run, values) => run.map((k) => point(k, values[k])).join("L");
  const shapes = {
    dots: (run) => run.map((k) => `M${point(k, mark.y[k])}h0`).join(""),
    crosses: (run) => run.map((k) => `M${point(k, mark.y[k])}${CROSS}`).join(""),
    rules: (run) => run.map((k) => `M${toX(mark.x[k]).toFixed(1)} 0v2000`).join(""),
    stems: (run) => run.map((k) => `M${point(k, 0)}L${point(k, mark.y[k])}`).join(""),
    line: (run) => `M${trace(run, mark.y)}`,
    band: (run) => `M${trace(run, mark.y)}L${trace([...run].reverse(), mark.top)}Z`,
  };
  return runs
    .filter((run) => run.length)
    .map(shapes[mark.kind])
    .join("");
}

function styleOf(mark) {
  if (mark.kind === "band") return { fill: mark.colour, opacity: mark.opacity ?? 0.25 };
  return {
    fill: "none",
    stroke: mark.colour,
    "stroke-width": mark.width ?? 1,
    "stroke-linecap": mark.kind === "dots" ? "round" : "butt",
    "stroke-dasharray": mark.dashed ? "6 4" : "none",
  };
}

// The legend is HTML, so that it wraps on a narrow screen.
function drawLegend(parent, marks) {
  const shapes = { dots: "M10 7h0", crosses: `M10 7${CROSS}`, rules: "M10 0v14", band: "M0 1h20v12h-20Z" };
  for (const mark of marks.filter((each) => each.name)) {
    const item = parent.appendChild(document.createElement("span"));
    const svg = svgElement(item, "svg", { viewBox: "0 0 20 14" });
    svgElement(svg, "path", { d: shapes[mark.kind] ?? "M0 7h20", ...styleOf(mark) });
    item.append(mark.name);
  }
}

function drawChart(parent, chart) {
  const { width, height, marks, title } = chart;
  const svg = svgElement(parent, "svg", {
    viewBox: `0 0 ${width} ${height}`,
    role: "img",
    "aria-label": title,
  });
  const [x0, x1] =
    chart.xRange ??
    padded(
      marks.flatMap((m) => m.x.filter((_, k) => Number.isFinite(m.y[k]))),
      0.02,
    );
  const [y0, y1] =
    chart.yRange ??
    padded(
      marks.flatMap((m) => m.y.concat(m.top ?? [])),
      0.05,
    );
  const yTicks = chart.yLabel === undefined ? [] : linearTicks(y0, y1, height / 42);
  const left = yTicks.length
    ? 32 + 7.5 * Math.max(4, ...yTicks.map((tick) => plain(tick).length))
    : 18;
  const [right, top, bottom] = [width - 18, 28, height - 42];
  const toX = (x) => left + ((x - x0) / (x1 - x0)) * (right - left);
  const toY = (y) => bottom - ((y - y0) / (y1 - y0)) * (bottom - top);
  const text = (words, x, y, anchor, more) =>
    svgElement(svg, "text", { x, y, "text-anchor": anchor, ...more }, words);
  const rule = (d, stroke) => svgElement(svg, "path", { d, stroke, fill: "none" });

  for (const tick of yTicks) {
    rule(`M${left} ${toY(tick)}H${right}`, tick === 0 ? "#777" : "#ececec");
    text(plain(tick), left - 6, toY(tick) + 4, "end", { class: "y-tick", "data-at": toY(tick) });
  }
  for (const tick of (chart.isLog ? logTicks : linearTicks)(x0, x1, Math.max(width / 75, 4))) {
    const x = toX(chart.isLog ? Math.log10(tick) : tick);
    rule(`M${x} ${bottom}v5`, "#222");
    text(plain(tick), x, bottom + 18, "middle", { class: "x-tick" });
  }
  // An inner SVG clips what lies beyond the axes.
  const box = { x: left, y: top, width: right - left, height: bottom - top };
  const inside = svgElement(svg, "svg", { ...box, viewBox: Object.values(box).join(" ") });
  for (const mark of marks) {
    svgElement(inside, "path", {
      d: pathOf(mark, toX, toY),
      "data-name": mark.name ?? "",
      ...styleOf(mark),
    });
  }
  rule(`M${left} ${yTicks.length ? top : bottom}V${bottom}H${right}`, "#222");
  text(chart.xLabel, (left + right) / 2, height - 6, "middle");
  text(chart.yLabel ?? "", 0, 0, "middle", {
    class: "y-label",
    transform: `translate(13 ${(top + bottom) / 2}) rotate(-90)`,
  });
  const room = Math.floor((width - left) / 7);
  text(title.length > room ? `${title.slice(0, room - 1)}…` : title, left, 17, "start", { class: "title" });
  return svg;
}
