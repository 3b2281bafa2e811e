import { argsort, columnOf, linspace, take, takeRows, toArray, type Matrix } from "@estimand/core-linalg";
import { rounded } from "@estimand/modelling";
import { sample, summariseDraws } from "@estimand/probability";
import { drawnIndices, percent, type Layer, type Plot } from "@estimand/registry";
import type { ConditionalLaw, Prediction } from "./law";
import type { RegressionData } from "./read";

const MOST_PROBES = 200;
const FAN_POINTS = 60;
const PIT_BINS = 10;
const DENSITY_POINTS = 150;

const idOf = (name: string, response: number): string => (response === 0 ? name : `${name}-${response + 1}`);

/** The training rows that plots and chain diagnostics look at: evenly spread along the first covariate. */
export function probeRows(x: Matrix): number[] {
  const order = x.cols > 0 ? argsort(columnOf(x, 0)) : undefined;
  return drawnIndices(x.rows, MOST_PROBES).map((k) => order?.[k] ?? k);
}

export function calibrationPlot(pit: Float64Array, response: string, index: number, rows: string): Plot {
  const edges = toArray(linspace(0, 1, PIT_BINS + 1));
  const heights = new Array<number>(PIT_BINS).fill(0);
  for (const p of pit) heights[Math.min(PIT_BINS - 1, Math.floor(p * PIT_BINS))] += PIT_BINS / pit.length;
  return {
    id: idOf("calibration", index),
    title: `Calibration of ${response}`,
    caption: `Where each of ${pit.length} ${rows} falls in its own predicted distribution. Flat is calibrated; a U means too narrow, and a hump too wide.`,
    x: { label: "Probability integral transform", domain: [0, 1] },
    y: { label: "Density", rules: [{ at: 1 }] },
    layers: [{ name: "pit", kind: "bars", x: edges.slice(0, -1), x2: edges.slice(1), y: heights }],
  };
}

/** Some rows in ascending order of `position`, which is what the horizontal axis shows. */
interface Lineup {
  label: string;
  position: Float64Array;
  laws: ConditionalLaw[];
  observed: Float64Array;
}

function fanPlot({ label, position, laws, observed }: Lineup, response: string, index: number, level: number): Plot {
  const shown = drawnIndices(laws.length, FAN_POINTS);
  const quantiles = (p: number): number[] => shown.map((k) => laws[k].quantile(p));
  const x = shown.map((k) => position[k]);
  const y = quantiles(0.5);
  const band = (name: string, share: number): Layer => ({
    name,
    kind: "line",
    x,
    y,
    lower: quantiles((1 - share) / 2),
    upper: quantiles((1 + share) / 2),
  });
  return {
    id: idOf("fan", index),
    title: `Quantiles of ${response}`,
    caption: `The predicted median with central 50% and ${percent(level)} intervals, over ${laws.length} of the training rows.`,
    x: { label },
    y: { label: response },
    layers: [
      { name: "observed", kind: "points", x: toArray(position), y: toArray(observed), style: "muted" },
      band("interval", level),
      band("quartiles", 0.5),
    ],
  };
}

function densitiesPlot({ label, position, laws }: Lineup, response: string, index: number, level: number): Plot {
  const byGroup = new Map(
    [0.1, 0.5, 0.9]
      .map((share) => Math.round(share * (laws.length - 1)))
      .map((k) => [`${label} ${rounded(position[k])}`, laws[k]]),
  );
  const layers = [...byGroup].map(([group, law]): Layer => {
    const x = toArray(linspace(law.quantile(0.002), law.quantile(0.998), DENSITY_POINTS));
    const bands = x.flatMap((value) => {
      const draws = law.densityDraws?.(value) ?? [];
      return draws.length > 1 ? summariseDraws(draws, level) : [];
    });
    return {
      name: "density",
      group,
      kind: "line",
      x,
      y: x.map((value) => Math.exp(law.logDensity(value))),
      ...(bands.length > 0 && { lower: bands.map(({ lower }) => lower), upper: bands.map(({ upper }) => upper) }),
    };
  });
  const banded = layers[0].lower ? `, with pointwise ${percent(level)} credible bands` : "";
  return {
    id: idOf("densities", index),
    title: `Conditional densities of ${response}`,
    caption: `The predicted density of a low, a middle and a high row${banded}.`,
    x: { label: response },
    y: { label: "Density" },
    layers,
  };
}

/**
 * A quantile fan, conditional densities and a calibration histogram for each response, from the predictions for
 * `rows`. They run along the covariate where the predictions depend on just one, and otherwise along the median. A
 * prediction that `borrows` from correlated rows depends on more.
 */
export function predictivePlots(
  predictions: Prediction[],
  rows: number[],
  data: RegressionData,
  level: number,
  { borrows = false, leftOut = false }: { borrows?: boolean; leftOut?: boolean } = {},
): Plot[] {
  const { inputs, responses } = data;
  const one = inputs.names.length === 1 && !borrows ? inputs : undefined;
  const judged = leftOut ? "training rows, left out of its own prediction," : "training rows, which flatter the fit,";
  return responses.flatMap((response, j) => {
    const laws = predictions.map(({ margins }) => margins[j]);
    const observed = columnOf(takeRows(data.y, rows), j);
    const position = sample(rows.length, (k) =>
      one ? one.center[0] + one.scale[0] * data.x.data[rows[k]] : laws[k].quantile(0.5),
    );
    const order = argsort(position);
    const lineup = {
      label: one ? one.names[0] : "Predicted median",
      position: take(position, order),
      laws: Array.from(order, (k) => laws[k]),
      observed: take(observed, order),
    };
    const pit = observed.map((value, k) => laws[k].cdf(value));
    return [
      fanPlot(lineup, response, j, level),
      densitiesPlot(lineup, response, j, level),
      calibrationPlot(pit, response, j, judged),
    ];
  });
}
