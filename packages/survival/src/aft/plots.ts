import { argsort, indicesWhere, linspace, multiplyVector, take, toArray } from "@estimand/core-linalg";
import { standardisedRow } from "@estimand/modelling";
import { Random } from "@estimand/probability";
import { drawnIndices, percent, type Plot } from "@estimand/registry";
import type { Profiles } from "../engine/curves/profiles";
import { lifeTable, productLimit } from "../engine/risk-sets/product-limit";
import { survivalOf } from "./laws";
import type { AftProblem } from "./likelihood";
import { aftSubject, type AftModel } from "./model";

export function fittedPlot(model: AftModel, profiles: Profiles, end: number, timeLabel: string, level: number): Plot {
  const x = toArray(linspace(0, end, 201));
  return {
    id: "survival",
    title: "Fitted survival",
    caption: `Survival ${profiles.description}, with pointwise ${percent(level)} intervals.`,
    x: { label: timeLabel },
    y: { label: "Survival probability", domain: [0, 1] },
    layers: profiles.groups.map((group, g) => {
      const subject = aftSubject(
        model,
        standardisedRow(model, (column) => profiles.settings[g].get(column)),
        model.offset.center,
        level,
      );
      const points = x.map(subject.survival);
      const [y, lower, upper] = (["survival", "lower", "upper"] as const).map((name) =>
        points.map((point) => point[name]),
      );
      return { name: "survival", group, kind: "line", x, y, lower, upper };
    }),
  };
}

/** More would move the drawn curve by less than its line's width. */
const MOST_RESIDUALS = 20_000;

/** The residuals' Kaplan-Meier curve beside the law assumed for them; none unless every row is exact or right-censored. */
export function residualPlots(model: AftModel, { law, low, high, x, weights }: AftProblem): Plot[] {
  for (let i = 0; i < low.length; i++) if (low[i] === -Infinity || (low[i] < high[i] && high[i] < Infinity)) return [];
  const isThinned = low.length > MOST_RESIDUALS;
  const random = new Random(1);
  const rows = indicesWhere(low.length, () => !isThinned || random.uniform() * low.length < MOST_RESIDUALS);
  const [intercept, ...slopes] = model.coefficients;
  const locations = multiplyVector(x, slopes);
  const time = take(locations, rows).map((location, k) => (low[rows[k]] - intercept - location) / model.errorScale);
  const status = new Uint8Array(rows.length).map((_, k) => Number(low[rows[k]] === high[rows[k]]));
  const order = argsort(time);
  const curve = productLimit(lifeTable({ time, status, order }, order, take(weights, rows)));
  const drawn = drawnIndices(curve.time.length);
  const grid = toArray(linspace(time[order[0]], time[order[order.length - 1]], 101));
  return [
    {
      id: "residuals",
      title: "Check of the distribution",
      caption: `The two curves are close where the ${model.distribution} law fits.${isThinned ? ` The residuals are those of ${rows.length} rows taken at random.` : ""}`,
      x: { label: "Standardised residual of log time" },
      y: { label: "Share above", domain: [0, 1] },
      layers: [
        {
          name: "residuals",
          group: "Kaplan-Meier",
          kind: "step",
          x: drawn.map((k) => curve.time[k]),
          y: drawn.map((k) => curve.survival[k]),
        },
        { name: "law", group: "Model", kind: "line", style: "dashed", x: grid, y: grid.map((z) => survivalOf(law, z)) },
      ],
    },
  ];
}
