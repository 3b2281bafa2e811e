import { indexRange, indicesWhere, toArray } from "@estimand/core-linalg";
import { listSome } from "@estimand/formula";
import { sample } from "@estimand/probability";
import { drawnIndices, type FindingsOf, type FitContext } from "@estimand/registry";
import { hazardFindings } from "../engine/hazard/findings";
import type { Intervals } from "../engine/hazard/inference";
import type { FittedGroup } from "../engine/hazard/plots";
import { timeScaleOf } from "../engine/hazard/predict";
import { takeSample } from "../engine/hazard/sample";
import { checkShape } from "../engine/hazard/shape";
import { changeLabels } from "../engine/search/coefficients";
import type { NullLaw } from "../engine/search/null-law";
import { applyAffine, fitShape, hazardOfRow } from "./likelihood";
import type { RegressionOutputs } from "./outputs";
import type { RegressionModel } from "./predict";
import type { RegressionData } from "./read";
import { MOST_EXACT_SPLITS, type FittedJump } from "./solve";

const MOST_GROUPS = 4;
const MEMBERS_DRAWN = 100;

/** One curve for each pattern of the changing covariates, where they have few. */
function groupsToDraw({ problem, designs }: RegressionData, { fit, changePoint }: FittedJump): FittedGroup[] {
  const { x, names } = designs[1];
  const labels = Array.from({ length: x.rows }, (_, i) =>
    names.map((name, j) => `${name}=${x.data[i * x.cols + j]}`).join(", "),
  );
  const patterns = [...new Set(labels)].sort();
  const isGrouped = patterns.length > 1 && patterns.length <= MOST_GROUPS;
  return (isGrouped ? patterns : ["With a change"]).map((name) => {
    const rows = isGrouped ? indicesWhere(x.rows, (i) => labels[i] === name) : indexRange(x.rows);
    const members = drawnIndices(rows.length, MEMBERS_DRAWN);
    const hazards = members.map((k) => hazardOfRow(problem, fit.x, changePoint, rows[k]));
    return { name, sample: takeSample(problem, rows), hazards };
  });
}

export function regressionFindings(
  data: RegressionData,
  jump: FittedJump,
  law: NullLaw,
  intervals: Intervals,
  context: FitContext,
): FindingsOf<RegressionOutputs, RegressionModel> {
  const { layout, problem, terms, toUnits } = data;
  const { shape, steady, x } = problem;
  const { fit, nullFit, splits, changePoint } = jump;
  const weibull = fitShape(problem);
  const shapeTest = checkShape(weibull, { ...jump, shape }, "See whether the jump remains at that shape.", context);
  const changing = terms.slice(steady, x.cols);
  const screened = splits.at.length > MOST_EXACT_SPLITS ? ", at splits screened by the score statistic" : "";
  const description = `a Weibull regression of shape ${shape} in which ${listSome(changing)} may differ from 0${screened}`;
  const groups = groupsToDraw(data, jump);
  const findings = hazardFindings(data, jump, { description, df: changing.length, law, intervals, groups });
  const nullTheta = sample(x.cols, (j) => nullFit.x[j] ?? 0);
  const atNull = applyAffine(toUnits, nullTheta);
  const recipes = data.designs.map(({ recipe }) => recipe);
  return {
    ...findings,
    coefficients: intervals.coefficients.slice(0, x.cols),
    covariance: intervals.covariance.slice(0, x.cols).map((row) => row.slice(0, x.cols)),
    termLabels: {
      ...(changing[0] === "after" && { after: "Intercept, change after" }),
      ...changeLabels(data.frame, data.designs[1].names, "after"),
    },
    statistics: { ...findings.statistics, eventsBefore: splits.events[jump.best], nullShape: weibull.shape },
    tests: [...findings.tests, shapeTest],
    tables: {
      effectsAfter: intervals.coefficients.slice(x.cols).map(({ statistic, pValue, ...effect }) => effect),
      nullFit: terms.slice(0, steady).map((term, j) => ({ term, estimate: atNull[j] })),
    },
    convergence: {
      converged: fit.converged && nullFit.converged && intervals.converged !== false,
      iterations: fit.iterations,
    },
    display: {
      ...findings.display,
      ratio: "HR",
      tables: { effectsAfter: "Log hazard ratios after the change", nullFit: "Without a change" },
    },
    model: { ...layout, ...timeScaleOf(data), recipes, shape, theta: toArray(fit.x), changePoint },
  };
}
