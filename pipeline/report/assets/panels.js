// The charts of one cell. Each function returns what `drawChart` takes, or nothing without data.
// Here `cell` is a position among the cells whose series the page holds.

const [BLUE, ORANGE, GREEN, PURPLE] = ["#0072b2", "#d55e00", "#009e73", "#aa3377"];
const [MUTED, INK] = ["#808080", "#222"];

function seriesOf(data, key, cell) {
  const series = data.series[key];
  if (!series) return null;
  const x = data.years[series.grid],
    y = unpack(series, cell, x.length);
  return y.some(Number.isFinite) ? { x, y, units: series.units } : null;
}

function bandOf(data, key, cell, name) {
  const [mean, lower, upper] = ["", "_lower", "_upper"].map((end) =>
    seriesOf(data, key + end, cell),
  );
  return [
    lower && upper && { ...lower, top: upper.y, kind: "band", colour: BLUE, name: "95 % interval" },
    mean && { ...mean, kind: "line", colour: BLUE, width: 2.4, name },
  ];
}

function overTime(title, what, candidates) {
  const found = candidates.filter((mark) => mark?.y);
  if (!found.length) return null;
  const scale = scaleFor(
    found.flatMap((mark) => mark.y),
    found[0].units,
  );
  const scaled = (values) => values?.map((value) => value / scale.factor);
  const marks = found.map((mark) => ({ ...mark, y: scaled(mark.y), top: scaled(mark.top) }));
  return { title, marks, xLabel: "Year", yLabel: what ? labelled(what, scale) : scale.units };
}

// Screened values and found steps. A wild value is drawn near the edge, so as not to flatten the rest.
function interventionsOf(data, cell) {
  const kept = seriesOf(data, "observation", cell);
  if (!kept) return [];
  const [low, high] = extent(kept.y),
    reach = (high - low) / 4;
  const [screened, steps] = [data.screened[cell], data.steps[cell]];
  return [
    screened.length && {
      kind: "crosses",
      x: screened.map(([epoch]) => kept.x[epoch]),
      y: screened.map(([, value]) => Math.min(Math.max(value, low - reach), high + reach)),
      colour: PURPLE,
      name: "Screened",
    },
    steps.length && {
      kind: "rules",
      x: steps,
      y: steps.map(() => low),
      colour: PURPLE,
      width: 1.5,
      dashed: true,
      name: "Found step",
    },
  ];
}

function fitChart(data, cell, isSmall) {
  const isDense = isSmall || data.years.rough.length > 1500;
  return overTime(data.labels[cell], isSmall || data.subject.endsWith("…") ? "" : data.subject, [
    {
      ...seriesOf(data, "observation", cell),
      kind: "dots",
      colour: MUTED,
      width: isDense ? 2 : 4,
      name: "Observations",
    },
    {
      ...seriesOf(data, "fitted", cell),
      kind: "line",
      colour: ORANGE,
      width: isDense ? 0.5 : 0.9,
      name: "Fit",
    },
    {
      ...seriesOf(data, "regression_level", cell),
      kind: "line",
      colour: GREEN,
      width: 2,
      dashed: true,
      name: "Regression",
    },
    ...bandOf(data, "level", cell, "Level"),
    ...interventionsOf(data, cell),
  ]);
}

function changeChart(data, cell) {
  const chart = overTime(
    "Decadal change (95 % interval)",
    "",
    bandOf(data, "change", cell, "Change"),
  );
  return (
    chart && {
      ...chart,
      yRange: padded([0, ...chart.marks.flatMap((m) => m.y.concat(m.top ?? []))], 0.05),
    }
  );
}

function residualCharts(data, cell) {
  const residuals = seriesOf(data, "residual", cell);
  const ordered = residuals ? finite(residuals.y).sort((a, b) => a - b) : [];
  if (ordered.length < 2) return [];
  const dots = { kind: "dots", width: ordered.length > 1500 ? 2 : 3.5 };
  const guide = (x, y) => ({ kind: "line", x, y, colour: MUTED, dashed: true });
  const count = Math.max(1, Math.min(data.lags.most, Math.floor(ordered.length / 5)));
  const lags = range(count, (k) => (k + 1) * data.lags.step),
    bound = 1.96 / Math.sqrt(ordered.length);
  const normal = ordered.map((_, k) => normalQuantile((k + 0.5) / ordered.length));
  return [
    overTime("Standardised one-step residuals", "Standard deviations", [
      { ...residuals, ...dots, colour: MUTED },
    ]),
    {
      title: "Autocorrelation of the residuals",
      xLabel: data.lags.label,
      yLabel: "Correlation",
      marks: [
        ...[-bound, bound].map((y) => guide([0, (count + 1) * data.lags.step], [y, y])),
        {
          kind: "stems",
          x: lags,
          y: autocorrelation(residuals.y, count),
          colour: BLUE,
          width: 6,
          name: "Correlation",
        },
      ],
    },
    {
      title: "Normal probability plot",
      xLabel: "Normal quantile",
      yLabel: "Residual quantile",
      marks: [
        guide(extent(normal), extent(normal)),
        { ...dots, x: normal, y: ordered, colour: BLUE },
      ],
    },
  ];
}

// Bars of equal probability; on a logarithmic axis, the density is that of the logarithm.
function parameterChart(data, parameter, cell) {
  const p = data.probabilities,
    raw = ["posterior", "prior"].map((key) => unpackFloats(parameter[key], cell, p.length));
  if (!raw[0].every(Number.isFinite) || raw[0][0] === raw[0].at(-1)) return null;
  const scale = scaleFor(raw[0], parameter.units);
  const isLog = parameter.name.startsWith("sigma") && extent(raw.flat())[0] > 0;
  const [posterior, prior] = raw.map((q) =>
    q.map((x) => (isLog ? Math.log10(x / scale.factor) : x / scale.factor)),
  );
  const density = (q, from, to) => (q[to] > q[from] ? (p[to] - p[from]) / (q[to] - q[from]) : 0);
  const starts = range((p.length - 1) >> 1, (k) => 2 * k);
  const x = starts.flatMap((k) => [posterior[k], posterior[k + 2]]);
  const top = starts.flatMap((k) => Array(2).fill(density(posterior, k, k + 2)));
  const middles = range(p.length - 1, (k) => (prior[k] + prior[k + 1]) / 2);
  const curve = range(p.length - 1, (k) => density(prior, k, k + 1));
  const [low, high] = extent(posterior),
    reach = 3 * (high - low);
  const isInside = prior[0] < low && high < prior.at(-1); // then a vague prior must not hide it
  const shown = isInside
    ? [Math.max(prior[0], low - reach), Math.min(prior.at(-1), high + reach)]
    : [low, high, ...prior];
  return {
    title: parameter.name,
    xLabel: scale.units,
    isLog,
    xRange: padded(shown, 0.04),
    yRange: [0, 1.05 * Math.max(...top, ...curve)],
    marks: [
      { kind: "band", x, y: x.map(() => 0), top, colour: BLUE, opacity: 0.55, name: "Posterior" },
      { kind: "line", x: middles, y: curve, colour: INK, width: 1.4, dashed: true, name: "Prior" },
    ],
  };
}
