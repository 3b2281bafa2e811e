import { sum, take } from "@estimand/core-linalg";
import { rowsUsed, weightsOf } from "@estimand/modelling";
import { chiSquaredTest, thinLayer, type FindingsOf } from "@estimand/registry";
import { rowsByGroup } from "../engine/curves/groups";
import { stepLayer, withLimits } from "../engine/curves/step-curve";
import { MOST_CURVES, survivalPlot } from "../engine/curves/survival-plot";
import { printEach } from "../engine/regression/findings";
import { timeLabel } from "../engine/risk-sets/follow-up";
import { lifeTable, productLimit } from "../engine/risk-sets/product-limit";
import type { LogRankOutputs } from "./outputs";
import type { LogRankData } from "./read";
import type { LogRank } from "./solve";

export function logRankFindings(data: LogRankData, test: LogRank, rho: number): FindingsOf<LogRankOutputs, object> {
  const { formula, frame, followUp, groups, codes } = data;
  const counts = weightsOf(frame);
  const rows = rowsByGroup(codes, groups, followUp.order);
  const layers = groups.slice(0, MOST_CURVES).map((group, g) => {
    const curve = withLimits(productLimit(lifeTable(followUp, rows[g], frame.weights)), group, 0.95, "log");
    return thinLayer(stepLayer(curve, group, Math.min(0, curve.time[0])));
  });
  const name = ["log-rank", "Peto"][rho] ?? "G-rho";
  const stratified = formula.strata.length > 0 ? `, stratified by ${printEach(formula.strata).join(" and ")}` : "";
  const caption = `Shading is the pointwise 95% interval.${stratified && " The curves pool the strata."}`;
  const atRisk = { ...followUp, weights: frame.weights, groups, codes };
  return {
    ...rowsUsed(frame),
    statistics: { events: sum(counts.filter((_, i) => followUp.status[i])) },
    tests: [chiSquaredTest(name, test.statistic, test.df)],
    tables: {
      groups: groups.map((group, g) => ({
        group,
        n: sum(take(counts, rows[g])),
        observed: test.observed[g],
        expected: test.expected[g],
      })),
    },
    plots: [survivalPlot("Kaplan-Meier estimate", caption, timeLabel(data.response), layers, atRisk)],
    display: {
      tables: { groups: rho === 0 ? "Events" : "Weighted events" },
      methods: `The groups were compared by the ${name} test${name === "G-rho" ? ` with rho = ${rho}` : ""}${stratified}, with the hypergeometric variance.`,
    },
    model: {},
  };
}
