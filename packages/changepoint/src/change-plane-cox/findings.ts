import { extent, indicesWhere, sum, toArray } from "@estimand/core-linalg";
import { percent, thinLayer, type FindingsOf, type FitContext, type Layer, type Plot } from "@estimand/registry";
import { lifeTable, productLimit, stepLayer, survivalPlot, withLimits } from "@estimand/survival/engine";
import { distancePlot, planeFindings } from "../engine/plane/findings";
import { SIDES } from "../engine/plane/rule";
import type { PlaneSolution } from "../engine/plane/solution";
import { changeLabels } from "../engine/search/coefficients";
import type { Effects } from "./effects";
import type { PlaneCoxOptions } from "./options";
import type { PlaneCoxOutputs } from "./outputs";
import type { PlaneCoxModel } from "./predict";
import type { PlaneCoxData } from "./read";
import type { Validation } from "./validation";

/** Kaplan-Meier curves by side, and by arm too where there is one treatment with two values. */
function groupSurvival(data: PlaneCoxData, sides: Uint8Array, level: number): Plot {
  const { time, status, arms, treatments } = data.problem.cohort;
  const [{ x, names }] = data.designs;
  const armNames = treatments === 1 && arms.length === 1 && extent(x.data).map((value) => `${names[0]}=${value}`);
  const groups = armNames ? SIDES.flatMap((side) => armNames.map((arm) => `${side}, ${arm}`)) : SIDES;
  const codes = armNames ? sides.map((side, i) => 2 * side + arms[0][i]) : sides;
  const layers = groups.map((group, code) => {
    const order = indicesWhere(time.length, (i) => codes[i] === code);
    const curve = productLimit(lifeTable({ time, status, order }, order));
    const layer = stepLayer(withLimits(curve, group, level, "log-log"), group);
    const { lower: _lower, upper: _upper, ...bare } = layer;
    return thinLayer(armNames ? bare : layer);
  });
  const bands = armNames ? "" : ` with pointwise ${percent(level)} limits`;
  const caption = `Kaplan-Meier curves${bands}. The plane was chosen to part them, so they overstate the difference.`;
  return survivalPlot("Survival on each side", caption, data.timeLabel, layers, { time, groups, codes });
}

function timeByDistance({ problem, timeLabel }: PlaneCoxData, distances: Float64Array): Plot {
  const { time, status } = problem.cohort;
  const layer = (group: string, kind: Layer["kind"], seen: number): Layer => {
    const [x, y] = [distances, time].map((column) => toArray(column.filter((_, i) => status[i] === seen)));
    return thinLayer({ name: "time", group, kind, x, y });
  };
  const layers = [layer("event", "points", 1), layer("censored", "ticks", 0)].filter(({ x }) => x.length > 0);
  return distancePlot("Time", { label: timeLabel, log: time[0] > 0 }, layers);
}

export function planeCoxFindings(
  fitted: { data: PlaneCoxData; solution: PlaneSolution; effects: Effects; validation: Validation },
  { level, splits }: PlaneCoxOptions,
  context: FitContext,
): FindingsOf<PlaneCoxOutputs, PlaneCoxModel> {
  const { data, solution, effects, validation } = fitted;
  const { status, treatments } = data.problem.cohort;
  const { rule, distances, display, ...found } = planeFindings(data, solution, context);
  const heldOut = ` Held-out p-values are twice the median of ${splits} likelihood ratio tests, each on half of the data with a plane learned on the other half.`;
  return {
    ...found,
    coefficients: effects.coefficients,
    covariance: effects.covariance,
    termLabels: { above: "Above the plane", ...changeLabels(data.frame, data.designs[0].names, "above") },
    statistics: { ...found.statistics, ...validation.statistics, events: sum(status), ...solution.likelihoods },
    tests: [...found.tests, ...validation.tests],
    tables: { ...found.tables, validation: validation.rows },
    plots: [groupSurvival(data, solution.sides, level), timeByDistance(data, distances), ...found.plots],
    convergence: { converged: effects.fit.converged, iterations: effects.fit.iterations },
    display: {
      ...display,
      ratio: "HR",
      labels: {
        ...display.labels,
        logLik: "Log partial likelihood",
        trainingEstimate: `Term ${effects.key.term}: median in training halves`,
        heldOutEstimate: "... in held-out halves",
      },
      methods: `A Cox model with Breslow's rule for ties let the hazard${treatments > 0 ? " and the treatment effect" : ""} differ across a plane in the covariates. ${display.methods}${splits > 0 ? heldOut : ""}`,
    },
    model: { rule, ...effects.model },
  };
}
