import { argsort, linspace, multiplyVector, toArray } from "@estimand/core-linalg";
import { drawnIndices, percent, type Plot } from "@estimand/registry";
import { standardisedRow, type Profiles } from "../curves/profiles";
import { lifeTable, productLimit } from "../kaplan-meier/product-limit";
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

/** The residuals' Kaplan-Meier curve beside the law assumed for them; none unless every row is exact or right-censored. */
export function residualPlots(model: AftModel, { law, low, high, x, weights }: AftProblem): Plot[] {
  const [time, status] = [multiplyVector(x, model.coefficients), new Uint8Array(low.length)];
  for (let i = 0; i < low.length; i++) {
    if (low[i] === -Infinity || (low[i] < high[i] && high[i] < Infinity)) return [];
    time[i] = (low[i] - time[i]) / model.errorScale;
    status[i] = Number(low[i] === high[i]);
  }
  const order = argsort(time);
  const curve = productLimit(lifeTable({ time, status, order }, order, weights));
  const drawn = drawnIndices(curve.time.length);
  const grid = toArray(linspace(time[order[0]], time[order[order.length - 1]], 101));
  return [
    {
      id: "residuals",
      title: "Check of the distribution",
      caption: `The two curves are close where the ${model.distribution} law fits.`,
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
