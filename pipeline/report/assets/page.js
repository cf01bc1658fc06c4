// Choosing a cell, and filling the page with its panels.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);

function add(parent, tag, text, className) {
  return parent.appendChild(
    Object.assign(document.createElement(tag), {
      textContent: text ?? "",
      className: className ?? "",
    }),
  );
}

function fill(id, charts, options) {
  byId(id).replaceChildren();
  return charts.filter(Boolean).map((chart) => drawChart(byId(id), { ...chart, ...options }));
}

function showRates(cell) {
  const { titles, units, dlm, regression } = data.rates,
    table = byId("rates");
  const scale = scaleFor(dlm[cell].flat(), units);
  table.replaceChildren();
  const head = add(table, "tr");
  for (const text of [
    labelled("Trend", scale),
    "DLM (95 % interval)",
    "Regression with AR(1) errors",
  ])
    add(head, "th", text);
  titles.forEach((title, k) => {
    const row = add(table, "tr");
    add(row, "td", title);
    for (const source of [dlm, regression])
      add(row, "td", withInterval(source[cell][k], scale.factor));
  });
}

function markOnMap(cell) {
  for (const ring of document.querySelectorAll(".ring")) ring.remove();
  for (const panel of data.spots) {
    const k = panel.cells.indexOf(cell);
    if (k < 0) continue;
    Object.assign(add(byId("map"), "span", "", "ring").style, {
      left: `${100 * panel.x[k]}%`,
      top: `${100 * panel.y[k]}%`,
    });
  }
}

function show(cell) {
  byId("chooser").value = cell;
  byId("facts").textContent = data.facts[cell];
  fill("panels", [fitChart(data, cell, false)], { width: 1100, height: 360, legend: true });
  fill("checks", [changeChart(data, cell), ...residualCharts(data, cell)], {
    width: 540,
    height: 240,
  });
  const densities = data.parameters.map((parameter) => parameterChart(data, parameter, cell));
  if (fill("parameters", densities, { width: 230, height: 170 }).length) {
    add(
      byId("parameters"),
      "p",
      "Hyperparameters, per step. Filled: posterior density. Dashed: prior density. Both from the 2 % to the 98 % quantile.",
      "aside",
    );
  }
  showRates(cell);
  markOnMap(cell);
}

function chooseOnMap(event) {
  const image = byId("map").querySelector("img").getBoundingClientRect();
  const x = (event.clientX - image.left) / image.width,
    y = (event.clientY - image.top) / image.height;
  const hit = data.spots.filter(
    ({ box }) => box[0] <= x && x <= box[2] && box[1] <= y && y <= box[3],
  );
  // Components share a map of velocities; stay with the one on show.
  const panel = hit.find(({ cells }) => cells.includes(Number(byId("chooser").value))) ?? hit[0];
  if (!panel?.cells.length) return;
  const distances = panel.x.map((at, k) =>
    Math.hypot((at - x) * image.width, (panel.y[k] - y) * image.height),
  );
  show(panel.cells[distances.indexOf(Math.min(...distances))]);
  byId("panels").scrollIntoView({ block: "nearest" });
}

function showAllFits() {
  const { order, columns } = data.sideBySide;
  byId("fits").style.setProperty("--columns", columns);
  order.forEach((cell) => {
    const chart = fitChart(data, cell, true);
    if (!chart) return;
    byId("all-fits").hidden = false;
    drawChart(byId("fits"), { ...chart, width: 1080 / columns, height: 210 }).addEventListener(
      "click",
      () => {
        show(cell);
        byId("cell").scrollIntoView();
      },
    );
  });
}

data.labels.forEach((label, cell) => byId("chooser").add(new Option(label, cell)));
byId("chooser").addEventListener("change", (event) => show(Number(event.target.value)));
if (data.spots.length) {
  byId("map").classList.add("clickable");
  byId("map").addEventListener("click", chooseOnMap);
}
show(data.first);
showAllFits();
