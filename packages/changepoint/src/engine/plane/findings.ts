import { multiplyVector, sum } from "@estimand/core-linalg";
import { rounded, rowsUsed } from "@estimand/modelling";
import type { Display, Findings, FitContext, Layer, Plot } from "@estimand/registry";
import { CRITICAL_LABELS, criticalValues } from "../search/null-law";
import { profilePlot } from "../search/profile-plot";
import type { MembershipRow, PlaneStatistics, WeightRow } from "./outputs";
import type { PlaneData } from "./read";
import { sideOf, SIDES, stateRule, type Rule } from "./rule";
import { profileAcross } from "./search";
import type { PlaneSolution } from "./solution";

interface PlaneFindings extends Required<Pick<Findings, "n" | "dropped" | "rows" | "tests">> {
  statistics: PlaneStatistics;
  tables: { plane: WeightRow[]; memberships: MembershipRow[] };
  plots: Plot[];
  rule: Rule;
  /** From the plane, of each of the search's rows. */
  distances: Float64Array;
  display: Required<Pick<Display, "caveat" | "methods" | "tables" | "labels" | "preciseColumns">>;
}

const CONDITIONAL =
  "Estimates, standard errors and intervals are conditional on the plane that was found, and overstate the difference between its sides.";

function describeSearch({ plan, isExact }: PlaneSolution, dimension: number): string {
  if (isExact) return "over every possible split";
  const polished = plan.polish > 0 ? `, then polished by ${plan.polish} random steps` : "";
  const along = {
    boosted: `over ${plan.sieve.rows} sieve directions updated by sliced inverse regression, with the plain inverse-regression and linear directions`,
    simple: `over ${plan.sieve.rows} sieve directions`,
    sir: "along the leading direction of sliced inverse regression",
    linear: "along the direction of a linear model",
  };
  return dimension === 1 ? "over the most promising cuts" : along[plan.kind] + polished;
}

/** The critical value is that of the test's search, so it is drawn against that search's plane. */
function planeProfile(data: PlaneData, { criterion, plan, plane, test }: PlaneSolution, rule: Rule): Plot {
  const tested = data.x.cols > 1 ? test?.plane : undefined;
  const { at, value } = profileAcross(data.x, data.minGroup, criterion, tested ?? plane, plan.refits);
  const { stretch } = stateRule(data, tested ?? plane);
  const isOneColumn = rule.weights.length === 1;
  const place = (distance: number): number => (isOneColumn ? (distance + rule.threshold) * rule.weights[0] : distance);
  return profilePlot(
    { at: at.map((distance) => place(distance * stretch)), value },
    isOneColumn ? `Cut on ${data.design.names[0]}` : "Shift of the plane along its normal",
    test?.law.critical(0.05) ?? NaN,
    `The likelihood ratio as ${tested ? "the best plane of the test's shorter search" : "the cut"} moves.`,
  );
}

export function distancePlot(outcome: string, y: Plot["y"], layers: Layer[]): Plot {
  return {
    id: "distance",
    title: `${outcome} against distance from the plane`,
    caption: "True subgroups show as a step at 0. A steady slope is a smooth effect, cut in two.",
    x: { label: "Signed distance from the plane", rules: [{ at: 0 }] },
    y,
    layers,
  };
}

/** What both plane methods report alike. */
export function planeFindings(data: PlaneData, solution: PlaneSolution, context: FitContext): PlaneFindings {
  const { frame, order } = data;
  const { plane, test } = solution;
  const { rule, stretch, rows } = stateRule(data, plane);
  const distances = multiplyVector(data.x, plane.direction).map((value) => (value - plane.threshold) * stretch);
  const above = sum(solution.sides);
  const memberships: MembershipRow[] = new Array(frame.n);
  distances.forEach((distance, k) => {
    const i = order?.[k] ?? k;
    memberships[i] = { row: frame.rows[i] + 1, side: SIDES[sideOf(distance)], distance };
  });
  context.note(CONDITIONAL);
  const shorter = data.x.cols > 1 ? "a shorter search" : "the search";
  const critical = test && criticalValues(test.law);
  return {
    ...rowsUsed(frame),
    rule,
    distances,
    statistics: { likelihoodRatio: plane.value, threshold: rule.threshold, above, below: frame.n - above, ...critical },
    tests: test ? [{ name: "no subgroup", statistic: test.statistic, df: NaN, pValue: test.pValue }] : [],
    tables: { plane: rows, memberships },
    plots: [planeProfile(data, solution, rule)],
    display: {
      caveat: "conditional on the plane that was found, so they overstate the difference",
      methods:
        `The likelihood was maximised ${describeSearch(solution, data.x.cols)}, with at least ${data.minGroup} rows on each side. ` +
        (test ? `The p-value sets ${shorter} of the data against the same search of ${test.law.source}. ` : "") +
        CONDITIONAL,
      tables: {
        plane: `The plane: a row is above where its weighted sum is at least ${rounded(rule.threshold, 6)}`,
      },
      labels: {
        ...CRITICAL_LABELS,
        likelihoodRatio: "Likelihood ratio (not chi-squared)",
        above: "Rows above",
        below: "Rows below",
        nullLogLik: "... without a plane",
        linearLogLik: "... linear in the covariates",
        linearAic: "... linear in the covariates",
      },
      preciseColumns: ["weight"],
    },
  };
}
