// The page's controls, and filling it with the chosen cell's numbers and charts.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const isPhone = matchMedia("(max-width: 600px)"); // where the template shows the narrow figure
const MOST_OPTIONS = 5000; // a longer list is typed into instead
let chosen = data.first;

function add(parent, tag, text, className) {
  const node = parent.appendChild(document.createElement(tag));
  return Object.assign(node, { textContent: text ?? "", className: className ?? "" });
}

// Charts are drawn at the size that they get, so that their type is the same on any screen.
function fill(id, charts, height) {
  const holder = byId(id),
    drawn = charts.filter(Boolean);
  holder.replaceChildren();
  const slots = drawn.map(() => add(holder, "div"));
  const width = Math.max(slots[0]?.clientWidth, 150);
  return drawn.map((chart, k) => drawChart(slots[k], { ...chart, width, height }));
}

function addEntry(row, tag, { text, aside, isSignificant }) {
  const entry = add(row, tag);
  add(entry, isSignificant ? "b" : "span", text);
  if (aside) add(entry, "small", aside);
}

function showRates(cell) {
  const table = byId("rates");
  const units = new Map(data.rates.map((rate) => [rate.statistic, rate.units]));
  table.replaceChildren();
  const head = add(table, "tr");
  addEntry(head, "th", { text: "Period" });
  for (const [text, aside] of units) addEntry(head, "th", { text, aside });
  for (const period of new Set(data.rates.map((rate) => rate.period))) {
    const row = add(table, "tr");
    addEntry(row, "td", { text: period });
    for (const statistic of units.keys()) {
      const rate = data.rates.find((x) => x.period === period && x.statistic === statistic);
      addEntry(row, "td", rate ? estimateOf(rate.parts, cell) : {});
    }
  }
}

function factsOf(cell) {
  const faults = data.misfitWords.filter((_, bit) => (data.misfit[cell] >> bit) & 1);
  const status = data.statusWords[data.status[cell]];
  const count = data.n_obs[cell].toLocaleString("en");
  const flags = faults.length ? ` Flagged for ${faults.join("; ")}.` : "";
  return `${status[0].toUpperCase()}${status.slice(1)}; ${count} observations.${flags}`;
}

const panelsOnShow = () => data.panels[isPhone.matches ? "narrow" : "wide"];
const holds = (panel, where) => Object.entries(panel.where).every(([dim, k]) => where[dim] === k);

function markOnMap(cell) {
  for (const ring of document.querySelectorAll(".ring")) ring.remove();
  if (!data.spots) return;
  const { x, y, dims, steps } = data.spots,
    where = whereIs(data, cell),
    k = flatten(data, dims, where);
  for (const { box } of panelsOnShow().filter((panel) => x[k] >= 0 && holds(panel, where))) {
    Object.assign(add(byId("map"), "span", "", "ring").style, {
      left: `${100 * (box[0] + ((box[2] - box[0]) * x[k]) / steps)}%`,
      top: `${100 * (box[1] + ((box[3] - box[1]) * y[k]) / steps)}%`,
    });
  }
  const { text, aside } = estimateOf(data.rates[0].parts, cell);
  const trend = aside ? `trend ${text} (${aside}) ${data.rates[0].units}` : "no estimate";
  byId("readout").textContent = `${labelOf(data, cell)}: ${trend}.`;
}

function showSeries(held) {
  const charts = (make) => (held < 0 ? [] : make());
  const fit = charts(() => [fitChart(data, held, false)]);
  fill("panels", fit, isPhone.matches ? 260 : 360);
  byId("legend").replaceChildren();
  if (fit[0]) drawLegend(byId("legend"), fit[0].marks);
  fill("checks", charts(() => [changeChart(data, held), ...residualCharts(data, held)]), 230);
  const densities = charts(() => data.parameters.map((each) => parameterChart(data, each, held)));
  byId("parameters-key").hidden = !fill("parameters", densities, 160).length;
}

function show(cell) {
  const held = data.cells.indexOf(cell),
    where = whereIs(data, cell);
  chosen = cell;
  byId("chooser").value = cell;
  for (const axis of data.axes.filter((each) => each.control)) {
    const isList = axis.control.tagName === "SELECT";
    axis.control.value = isList ? where[axis.dim] : nameAlong(axis, where[axis.dim]);
  }
  byId("cell-name").textContent = labelOf(data, cell);
  byId("facts").textContent = `${factsOf(cell)} ${data.facts[held] ?? ""}`;
  byId("no-series").hidden = held >= 0 || !byId("selection");
  showRates(cell);
  showSeries(held);
  markOnMap(cell);
}

const move = (where) => show(cellAt(data, { ...whereIs(data, chosen), ...where }));

function chooseOnMap(event) {
  const image = byId("map").querySelector("img").getBoundingClientRect();
  const x = (event.clientX - image.left) / image.width,
    y = (event.clientY - image.top) / image.height;
  const hit = panelsOnShow().filter(({ box }) => box[0] <= x && x <= box[2] && box[1] <= y && y <= box[3]);
  // The components share a map of velocities, so the one on show is kept.
  const panel = hit.find((each) => holds(each, whereIs(data, chosen))) ?? hit[0];
  if (!panel) return;
  const [left, top, right, bottom] = panel.box;
  const shape = ((bottom - top) * image.height) / ((right - left) * image.width);
  const inside = [(x - left) / (right - left), (y - top) / (bottom - top)];
  move({ ...panel.where, ...whereInPanel(data, ...inside, shape) });
}

// `find` turns the typed text into a `where`, or into nothing if it means no cell.
function addSearch(label, placeholder, find) {
  const input = Object.assign(add(label, "input"), { type: "search", placeholder });
  input.addEventListener("change", () => {
    const where = find(input.value.trim());
    byId("not-found").textContent = where ? "" : `No cell matches. Type ${placeholder}.`;
    if (where) move(where);
  });
  return input;
}

function addAxisControl(axis) {
  const label = add(byId("look-up"), "label", `${axis.title} `);
  if (axis.size > MOST_OPTIONS) {
    const example = `a name such as ${nameAlong(axis, 0)}`;
    axis.control = addSearch(label, example, (text) => {
      const index = axis.names ? axis.names.indexOf(text) : Number(text.match(/\d+$/)?.[0]);
      return index >= 0 && index < axis.size && { [axis.dim]: index };
    });
    return;
  }
  axis.control = add(label, "select");
  axis.names.forEach((name, k) => axis.control.add(new Option(name, k)));
  axis.control.addEventListener("change", () => move({ [axis.dim]: Number(axis.control.value) }));
}

function addPlaceControl() {
  const label = add(byId("look-up"), "label", "Nearest to ");
  addSearch(label, "latitude, longitude in degrees", (text) => {
    const numbers = text.replaceAll("−", "-").split(/[\s,;]+/).map(Number);
    const isPlace = finite(numbers).length === 2 && Math.abs(numbers[0]) <= 90;
    return isPlace && whereOnGlobe(data, ...numbers);
  });
}

function showAllFits() {
  const { order, columns } = data.sideBySide;
  const charts = order.map((held) => fitChart(data, held, true));
  byId("all-fits").hidden = !charts.some(Boolean);
  byId("fits").style.setProperty("--columns", columns);
  const drawn = order.filter((_, k) => charts[k]);
  fill("fits", charts, 200).forEach((svg, k) =>
    svg.addEventListener("click", () => {
      show(data.cells[drawn[k]]);
      byId("cell").scrollIntoView();
    }),
  );
}

function offerFigures() {
  for (const link of document.querySelectorAll("a[data-saves]")) {
    const figure = link.closest("figure");
    const narrow = link.dataset.saves === "narrow" && figure.querySelector("source").srcset;
    link.href = narrow || figure.querySelector("img").src;
  }
}

async function start() {
  offerFigures();
  for (const part of [data.rates, data.spots ?? {}, data.places ?? {}]) await unpackAll(part);
  for (const key of ["status", "misfit", "n_obs"]) data[key] = await unpackWhole(data[key].deflated);
  data.labels.forEach((label, k) => byId("chooser").add(new Option(label, data.cells[k])));
  byId("chooser").addEventListener("change", (event) => show(Number(event.target.value)));
  byId("to-nearest").addEventListener("click", () => show(nearestWithSeries(data, chosen)));
  if (byId("look-up")) {
    data.axes.filter((axis) => axis.size > 1).forEach(addAxisControl);
    if (data.places) addPlaceControl();
  }
  if (data.spots) {
    byId("map").classList.add("clickable");
    byId("map").addEventListener("click", chooseOnMap);
    byId("pointing").hidden = false;
  }
  byId("some-rates").hidden = data.hasAllRates;
  let width;
  const redraw = () => {
    if (width === innerWidth) return;
    width = innerWidth;
    show(chosen);
    showAllFits();
  };
  addEventListener("resize", redraw);
  redraw();
  document.body.dataset.ready = "true";
}

start();
