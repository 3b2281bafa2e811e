import { multiplyVector, sum } from "@estimand/core-linalg";
import type { Frame } from "@estimand/formula";
import type { Display, FitContext, Plot, Row, Test } from "@estimand/registry";
import { CRITICAL_LABELS, criticalValues, type NullLaw } from "../search/null-law";
import { profilePlot } from "../search/profile-plot";
import { sideOf, SIDES, stateRule, type PlaneData, type Rule } from "./read";
import { profileAcross, type Criterion, type Plane, type SearchPlan } from "./search";

const TEST_NAME = "no subgroup";

/** The test's own, shorter search of the data, and the law of that search's maximum. */
export interface PlaneTest {
  plane?: Plane;
  law: NullLaw;
}

export interface Searched {
  frame: Frame;
  data: PlaneData;
  criterion: Criterion;
  plan: SearchPlan;
  plane: Plane;
  /** No plane at all does better. */
  isExact: boolean;
  test?: PlaneTest;
  /** The frame's row for each of the search's, where they were reordered. */
  order?: Int32Array;
  /** By how much the plane's AIC is below that of a model that is linear in the same covariates. */
  aicGain: number;
}

interface PlaneFindings {
  rule: Rule;
  distances: Float64Array;
  statistics: Record<string, number>;
  tests: Test[];
  tables: Record<string, Row[]>;
  profile: Plot;
  display: Required<Pick<Display, "caveat" | "methods" | "tables" | "labels" | "preciseColumns">>;
}

const CONDITIONAL =
  "Estimates, standard errors and intervals are conditional on the plane that was found, and overstate the difference between its sides.";

function describeSearch({ data, plan, isExact }: Searched): string {
  if (isExact) return "over every possible split";
  const polished = plan.polish > 0 ? `, then polished by ${plan.polish} random steps` : "";
  const along = {
    boosted: `over ${plan.sieve.rows} sieve directions updated by sliced inverse regression, with the plain inverse-regression and linear directions`,
    simple: `over ${plan.sieve.rows} sieve directions`,
    sir: "along the leading direction of sliced inverse regression",
    linear: "along the direction of a linear model",
  };
  return data.x.cols === 1 ? "over the most promising cuts" : along[plan.kind] + polished;
}

function warnOfDoubts(
  { data, aicGain }: Searched,
  pValue: number | undefined,
  smaller: number,
  context: FitContext,
): void {
  if (pValue === undefined)
    context.warn(
      "untested",
      "No test was run, and this search finds a convincing split even in pure noise. Set draws to test it.",
    );
  if (pValue !== undefined && pValue > 0.05)
    context.warn(
      "no-subgroup",
      `The same search does as well on noise (p = ${pValue.toPrecision(2)}), so there is little evidence for these groups.`,
    );
  else if (aicGain < 0)
    context.warn(
      "smooth-effect",
      `A model that is linear in the same covariates fits better (its AIC is lower by ${(-aicGain).toFixed(1)}). The split may only be a cut through a smooth trend.`,
    );
  if (smaller === data.minGroup)
    context.warn(
      "boundary",
      `One group has only the least size allowed, ${smaller}, so the split may rest on a few extreme rows.`,
    );
}

/** What both plane methods report alike. */
export function planeFindings(searched: Searched, context: FitContext): PlaneFindings {
  const { frame, data, criterion, plan, plane, test, order } = searched;
  const { rule, stretch, rows } = stateRule(data, plane);
  const distances = multiplyVector(data.x, plane.direction).map(
    (projection) => (projection - plane.threshold) * stretch,
  );
  const above = sum(distances.map(sideOf));
  const statistic = Math.max(0, test?.plane?.value ?? 0);
  const tests = test ? [{ name: TEST_NAME, statistic, df: NaN, pValue: test.law.tail(statistic) }] : [];
  const critical = test && criticalValues(test.law);
  warnOfDoubts(searched, tests[0]?.pValue, Math.min(above, frame.n - above), context);
  context.note(CONDITIONAL);

  // The critical value is that of the test's search, so it is drawn against that search's plane.
  const isSame = data.x.cols === 1 || !test?.plane;
  const shown = isSame ? plane : (test.plane ?? plane);
  const { at, value } = profileAcross(data.x, data.minGroup, criterion, shown, plan.refits);
  const drawn = stateRule(data, shown);
  const isOneColumn = rule.weights.length === 1;
  const place = (distance: number): number => (isOneColumn ? (distance + rule.threshold) * rule.weights[0] : distance);
  const profile = profilePlot(
    { at: at.map((distance) => place(distance * drawn.stretch)), value },
    isOneColumn ? `Cut on ${data.design.names[0]}` : "Shift of the plane along its normal",
    critical?.critical5 ?? NaN,
    isSame
      ? "The likelihood ratio as the cut moves."
      : "The likelihood ratio as the best plane of the test's shorter search moves.",
  );
  const memberships: Row[] = new Array(frame.n);
  distances.forEach((distance, k) => {
    const i = order?.[k] ?? k;
    memberships[i] = { row: frame.rows[i] + 1, side: SIDES[sideOf(distance)], distance };
  });
  const shorter = data.x.cols > 1 ? "a shorter search" : "the search";
  return {
    rule,
    distances,
    statistics: { likelihoodRatio: plane.value, threshold: rule.threshold, above, below: frame.n - above, ...critical },
    tests,
    tables: { plane: rows, memberships },
    profile,
    display: {
      caveat: "conditional on the plane that was found, so they overstate the difference",
      methods:
        `The likelihood was maximised ${describeSearch(searched)}, with at least ${data.minGroup} rows on each side. ` +
        (test ? `The p-value sets ${shorter} of the data against the same search of ${test.law.source}. ` : "") +
        CONDITIONAL,
      tables: {
        plane: `The plane: a row is above where its weighted sum is at least ${Number(rule.threshold.toPrecision(6))}`,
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
