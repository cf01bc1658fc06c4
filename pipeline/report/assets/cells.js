// Finding cells. A cell is its number in the product's stored order, and `where` maps each
// dimension to the cell's index along it.

const sizeOf = (data, dim) => data.axes.find((axis) => axis.dim === dim).size;
const flatten = (data, dims, where) =>
  dims.reduce((flat, dim) => flat * sizeOf(data, dim) + where[dim], 0);

function unflatten(data, dims, flat) {
  const entries = [...dims].reverse().map((dim) => {
    const index = flat % sizeOf(data, dim);
    flat = (flat - index) / sizeOf(data, dim);
    return [dim, index];
  });
  return Object.fromEntries(entries);
}

const dimsOf = (data) => data.axes.map((axis) => axis.dim);
const whereIs = (data, cell) => unflatten(data, dimsOf(data), cell);
const cellAt = (data, where) => flatten(data, dimsOf(data), where);
const nameAlong = (axis, index) => axis.names?.[index] ?? `${axis.dim} ${index}`;

function labelOf(data, cell) {
  const where = whereIs(data, cell);
  const names = data.axes.map((axis) => nameAlong(axis, where[axis.dim]));
  return data.labels[data.cells.indexOf(cell)] ?? names.join(", ");
}

// The index with the least distance, or -1 if no distance is finite.
function nearest(count, distanceTo) {
  let [best, least] = [-1, Infinity];
  for (let k = 0; k < count; k++) {
    const distance = distanceTo(k);
    if (distance < least) [best, least] = [k, distance];
  }
  return best;
}

// Within a panel, x and y run from 0 to 1, and `shape` is its height over its width.
function whereInPanel(data, x, y, shape) {
  const { spots } = data;
  const found = nearest(spots.x.length, (k) =>
    spots.x[k] < 0
      ? Infinity
      : (spots.x[k] / spots.steps - x) ** 2 + ((spots.y[k] / spots.steps - y) * shape) ** 2,
  );
  return found < 0 ? {} : unflatten(data, spots.dims, found);
}

function whereOnGlobe(data, north, east) {
  const { lat, lon, dims, perDegree } = data.places,
    { sin, cos, PI } = Math;
  const radians = (degrees) => (degrees * PI) / 180;
  const found = nearest(lat.length, (k) => {
    if (lat[k] > 90 * perDegree) return Infinity;
    const [a, b] = [radians(north), radians(lat[k] / perDegree)];
    return -sin(a) * sin(b) - cos(a) * cos(b) * cos(radians(lon[k] / perDegree - east));
  });
  return found < 0 ? {} : unflatten(data, dims, found);
}

// Nearness is by index. Another slice, such as another component, counts as further than any place.
function nearestWithSeries(data, cell) {
  const wanted = whereIs(data, cell);
  const found = nearest(data.cells.length, (k) => {
    const where = whereIs(data, data.cells[k]);
    const weight = (dim) => (data.spots?.dims.includes(dim) ? 1 : 1e12);
    return dimsOf(data).reduce((sum, dim) => sum + weight(dim) * (where[dim] - wanted[dim]) ** 2, 0);
  });
  return data.cells[found];
}
