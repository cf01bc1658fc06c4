"use strict";
// Unpacking, formatting, and the statistics of residuals.

const bytesOf = (text) => {
  const raw = atob(text),
    bytes = new Uint8Array(raw.length);
  for (let k = 0; k < raw.length; k++) bytes[k] = raw.charCodeAt(k);
  return new DataView(bytes.buffer);
};
const range = (count, at) => Array.from({ length: count }, (_, k) => at(k));
const finite = (values) => values.filter(Number.isFinite);

function unpack(series, cell, count) {
  series.view ??= bytesOf(series.codes);
  return range(count, (k) => {
    const code = series.view.getUint16(2 * (cell * count + k), true);
    return code === 0xffff ? NaN : series.low[cell] + code * series.step[cell];
  });
}

function unpackFloats(text, cell, count) {
  const view = bytesOf(text);
  return range(count, (k) => view.getFloat32(4 * (cell * count + k), true));
}

// The counterpart of `pack_whole` in packing.py.
async function unpackWhole(text) {
  const stream = new Blob([bytesOf(text)]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const count = planes.length / 4,
    numbers = new Int32Array(count);
  for (let k = 0, total = 0; k < count; k++) {
    let folded = 0;
    for (let plane = 0; plane < 4; plane++) folded |= planes[plane * count + k] << (8 * plane);
    numbers[k] = total = (total + ((folded >>> 1) ^ -(folded & 1))) | 0;
  }
  return numbers;
}

// Replace every packed array within `holder` by its numbers.
async function unpackAll(holder) {
  for (const [key, value] of Object.entries(holder)) {
    if (value?.deflated) holder[key] = await unpackWhole(value.deflated);
    else if (value && typeof value === "object") await unpackAll(value);
  }
}

function extent(values) {
  let low = Infinity,
    high = -Infinity;
  for (const value of finite(values)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  return [low, high];
}

// A power of a thousand where plain numbers would be long.
function scaleFor(values, units) {
  const size = Math.max(...extent(values).map(Math.abs));
  if (!(size > 0 && size < Infinity) || (size >= 0.005 && size < 1e5) || units.startsWith("%")) {
    return { factor: 1, units };
  }
  const exponent = 3 * Math.floor(Math.log10(size) / 3);
  const raised = [...String(exponent)].map((c) => (c === "-" ? "⁻" : "⁰¹²³⁴⁵⁶⁷⁸⁹"[c])).join("");
  return { factor: 10 ** exponent, units: `10${raised} ${units}`.trim() };
}

const labelled = (what, scale) => (scale.units ? `${what} (${scale.units})` : what);
const plain = (value) => String(Number(value.toPrecision(13))).replace("-", "−");

// The counterpart of `pack_estimates` in packing.py.
function estimateOf(parts, cell) {
  const [exponent, mean, down, up] = parts.map((part) => part[cell]);
  if (exponent === 127) return { text: "–", aside: "" };
  const digits = Math.max(-exponent, 0);
  const style = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  const text = (x) =>
    (x > 0 ? "+" : x < 0 ? "−" : "") + Math.abs(x * 10 ** exponent).toLocaleString("en", style);
  const [lower, upper] = [mean - down, mean + up];
  const aside = upper > lower ? `${text(lower)} to ${text(upper)}` : "";
  return { text: text(mean), aside, isSignificant: aside && (lower > 0 || upper < 0) };
}

// At lags 1 to `lags`, each over the pairs that the gaps leave.
function autocorrelation(residuals, lags) {
  const known = finite(residuals),
    mean = known.reduce((a, b) => a + b, 0) / known.length;
  const covariance = range(lags + 1, (lag) => {
    const products = finite(residuals.map((x, k) => (x - mean) * (residuals[k + lag] - mean)));
    return products.reduce((a, b) => a + b, 0) / products.length;
  });
  return covariance.slice(1).map((value) => value / covariance[0]);
}

// Abramowitz and Stegun 26.2.23: good to 0.0005.
function normalQuantile(p) {
  const t = Math.sqrt(-2 * Math.log(Math.min(p, 1 - p)));
  const above = 2.515517 + t * (0.802853 + t * 0.010328);
  const below = 1 + t * (1.432788 + t * (0.189269 + t * 0.001308));
  return (t - above / below) * (p < 0.5 ? -1 : 1);
}
