// What programs did with the released types. The type test compiles this file; nothing runs it.
import { nls } from "@estimand/nonlinear";
import { loadFit, run, saveFit, study } from "@estimand/registry";
import type { AnyEstimator, Cell, Estimator, FitContext, Result, Row, Warning } from "@estimand/registry";
import { renderText } from "@estimand/report";
import { roc } from "@estimand/roc";
import { aft, cox, kaplanMeier } from "@estimand/survival";

declare const data: Record<string, number[]>;
declare const name: string;
const formula = "Surv(time, status) ~ age";
const fit = cox(data, { formula });

// Any name can be read, and none is optional.
export const numbers: number[] = [
  fit.statistics.concordance,
  fit.statistics.undeclared,
  fit.statistics[name],
  roc(data, { formula: "ill ~ a + b" }).statistics.auc,
  ...Object.values(fit.statistics),
];
export const rows: Row[][] = [fit.tables.bands, fit.tables.undeclared, fit.tables[name], ...Object.values(fit.tables)];
const [predicted] = cox.predict(loadFit(saveFit(fit)), data, { times: [1] });
export const cells: Cell[] = [fit.tables.terms[0][name], predicted[name], predicted.survival as number];

// Released spellings, going in and coming out.
export const spelled = [
  kaplanMeier(data, { formula, interval: "plain" }).options.interval === "plain",
  nls(data, { formula: "y ~ a * x", variance: "hc" }).options.variance === "hc",
  roc(data, { formula: "ill ~ a", by: "centre" }).options.by?.length,
];

// Fits and estimators as values.
export const fits: Result<unknown, unknown>[] = [
  fit,
  aft(data, { formula }),
  cox(data, { ...fit.options, level: 0.9 }),
];
export const later: Promise<ReturnType<typeof cox>> = run(cox, data, { formula });
export const explicit = run<Parameters<typeof cox>[1], typeof fit.options, typeof fit.model>(cox, data, { formula });
export const texts: string[] = [renderText(fit), renderText(study(cox))];
export const loose = cox as unknown as AnyEstimator;
function modelOf<In, Out, Model>(estimator: Estimator<In, Out, Model, never>, options: In): Model {
  return estimator(data, options).model;
}
export const slopes: number[] = modelOf(cox, { formula }).slopes;

// A plugin's tests made these by hand.
export const warning: Warning = { code: "mine", message: "" };
declare const random: FitContext["random"];
export const context: FitContext = { warn() {}, note() {}, progress() {}, random };
