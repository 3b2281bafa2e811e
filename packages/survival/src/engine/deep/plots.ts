import { columnOf, indexRange, linspace, takeRows, tally, toArray, type Matrix } from "@estimand/core-linalg";
import { rounded } from "@estimand/modelling";
import { mean, quantile } from "@estimand/probability";
import { drawnIndices, percent, type Layer, type Plot } from "@estimand/registry";
import { profileRows } from "../curves/profiles";
import { MOST_CURVES, smoothLayer, survivalPlot } from "../curves/survival-plot";
import type { CrossFit } from "./cross-fit";
import { nonlinearEffects, survivalCurves, typicalRow, type DeepCoxModel } from "./model";
import type { Cohort } from "./read";

const MOST_EFFECT_PLOTS = 8;
const BACKGROUND_ROWS = 60;
const SUBJECTS_DRAWN = 12;
const EFFECT_POINTS = 21;

function sideLabels({ changePoint }: DeepCoxModel): string[] {
  return changePoint ? ["≤", ">"].map((sign) => `${changePoint.by} ${sign} ${rounded(changePoint.at, 6)}`) : [""];
}

export function fittedSurvivalPlot(model: DeepCoxModel, cohort: Cohort, level: number, isAbove?: Uint8Array): Plot {
  const { profiles, left, frame } = cohort;
  const x = [0, ...linspace(...model.spline.range, 100)];
  const curvesOf = survivalCurves(model, level);
  const groups = sideLabels(model).flatMap((side, above) =>
    profileRows(profiles, model.linear).map((linear, g) => ({
      group: [profiles.groups[g], side].filter(Boolean).join(", "),
      row: typicalRow(model, linear, above === 1),
    })),
  );
  const layers = groups.slice(0, MOST_CURVES).map(({ group, row }) => smoothLayer(group, x, x.map(curvesOf(row))));
  const which = model.linear.kept.length > 0 ? ` ${profiles.description},` : "";
  const caption = `Survival${which} at the mean nonlinear effect, with pointwise ${percent(level)} intervals. A row counts as at risk while it is known to be free of the event.`;
  const codes = profiles.codes.map((code, i) => code + profiles.groups.length * (isAbove?.[i] ?? 0));
  return survivalPlot("Fitted survival", caption, cohort.timeLabel, layers, {
    time: left,
    weights: frame.weights,
    groups: groups.map(({ group }) => group),
    codes,
  });
}

/** Partial dependence (Friedman 2001) on each of the first nonlinear covariates with more than two values. */
export function effectPlots(model: DeepCoxModel, { nonlinear: x }: Cohort): Plot[] {
  const { names, kept, center, scale } = model.nonlinear;
  const background = drawnIndices(x.rows, BACKGROUND_ROWS);
  const bySide = (rows: Matrix): Float64Array[] => {
    const { effect, change } = nonlinearEffects(model, rows);
    return change ? [effect, effect.map((value, i) => value + change[i])] : [effect];
  };
  // A few rows give a curve's shape well but its level poorly, so the level is taken from many.
  const [ofMany, ofFew] = [drawnIndices(x.rows), background].map((rows) =>
    bySide(takeRows(x, rows)).map((side) => mean(side)),
  );
  const columns = [...indexRange(x.cols)].filter((j) => tally(columnOf(x, j)).values.length > 2);
  return columns.slice(0, MOST_EFFECT_PLOTS).map((j) => {
    const values = columnOf(x, j);
    const grid = linspace(quantile(values, 0.01), quantile(values, 0.99), EFFECT_POINTS);
    const rows = takeRows(
      x,
      background.flatMap((i) => new Array<number>(EFFECT_POINTS).fill(i)),
    );
    for (let i = 0; i < rows.rows; i++) rows.data[i * x.cols + j] = grid[i % EFFECT_POINTS];
    const name = names[kept[j]];
    const at = toArray(grid.map((value) => center[j] + scale[j] * value));
    const sides = bySide(rows);
    const averages = sides.map((side, s): Layer => ({
      name: `effect of ${name}`,
      group: sideLabels(model)[s],
      kind: "line",
      x: at,
      y: at.map((_, k) => ofMany[s] - ofFew[s] + mean(background.map((__, b) => side[b * EFFECT_POINTS + k]))),
    }));
    const subjects = (model.changePoint ? [] : drawnIndices(background.length, SUBJECTS_DRAWN)).map((b): Layer => ({
      name: `one subject's effect of ${name}`,
      kind: "line",
      style: "muted",
      x: at,
      y: toArray(sides[0].subarray(b * EFFECT_POINTS, (b + 1) * EFFECT_POINTS)),
    }));
    const reading = model.changePoint
      ? "on each side of the change point, at linear covariates of 0"
      : "with some of them in grey: lines that are not parallel show an interaction";
    return {
      id: `effect-${j + 1}`,
      title: `Effect of ${name}`,
      caption: `The nonlinear effect as ${name} is varied, averaged over rows, ${reading}.`,
      x: { label: name },
      y: { label: "Log hazard ratio", rules: [{ at: 0 }] },
      layers: [...subjects, ...averages],
    };
  });
}

export function trainingPlot({ traces, bestEpochs }: CrossFit): Plot {
  const gains = traces.slice(0, 10).map((trace) => trace.map((loss) => trace[0] - loss));
  return {
    id: "training",
    title: "Training",
    caption: "Each network's gain on the fold that it did not learn from. A point marks the epoch that was kept.",
    x: { label: "Epoch" },
    y: { label: "Gain in held-out log-likelihood a row", rules: [{ at: 0 }] },
    layers: [
      ...gains.map((y): Layer => ({ name: "held-out gain", kind: "line", style: "muted", x: [...y.keys()], y })),
      {
        name: "kept epoch",
        kind: "points",
        x: bestEpochs.slice(0, gains.length),
        y: gains.map((y, k) => y[bestEpochs[k]]),
      },
    ],
  };
}
