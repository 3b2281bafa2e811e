import { toArray, toRows } from "@estimand/core-linalg";
import { rowsUsed } from "@estimand/modelling";
import { mean, variance } from "@estimand/probability";
import {
  drawColumns,
  drawnIndices,
  percent,
  presentPosterior,
  type FindingsOf,
  type Layer,
  type Plot,
} from "@estimand/registry";
import type { Run } from "../engine/flow/approximate";
import { FLOW_LABELS, type Verdict } from "../engine/flow/checks";
import type { FlowShape } from "../engine/flow/flow";
import { constrain } from "../engine/flow/target";
import type { Options } from "./options";
import type { FlowOutputs } from "./outputs";
import type { FlowModel } from "./predict";
import type { Reading } from "./read";

type Fitted = Reading & Verdict & { runs: Run[]; shape: FlowShape };

function tracePlot(runs: Run[], best: number, elbo: number): Plot {
  const ends = drawnIndices(runs[0].trace.length + 1, 51);
  const layers = runs.map(({ trace }, r): Layer => ({
    name: "ELBO",
    group: `Run ${r + 1}${r === best ? " (kept)" : ""}`,
    kind: "line",
    x: ends.slice(1),
    y: ends.slice(1).map((end, k) => Math.max(elbo - 10, mean(trace.slice(ends[k], end)))),
  }));
  const caption =
    "Means over stretches of steps, cut off 10 below the final value. Later runs start on a flattened target, to look for other modes.";
  return { id: "elbo", title: "Evidence lower bound", caption, x: { label: "Step" }, y: { label: "ELBO" }, layers };
}

/** The draws of each reported term, on its own scale. */
function reportedColumns({ draws, supports, parameters, reports }: Fitted): Float64Array[] {
  const byParameter = drawColumns(draws).map((column, j) => column.map((free) => constrain(supports[j], free)));
  const theta = new Float64Array(parameters.length);
  const thetaOf = (i: number): Float64Array => {
    for (let j = 0; j < theta.length; j++) theta[j] = byParameter[j][i];
    return theta;
  };
  return reports.flatMap(({ terms, values }) =>
    values
      ? drawColumns(draws.map((_, i) => values(thetaOf(i))))
      : terms.map((term) => byParameter[parameters.indexOf(term)]),
  );
}

/** A 90% interval for the approximation's Pareto k, from its noise within runs and its spread between them. */
function paretoInterval({ measured }: Fitted): { paretoKLower: number; paretoKUpper: number } {
  const shapes = measured.map(({ paretoK }) => paretoK);
  const between = shapes.length > 1 ? (1 + 1 / shapes.length) * variance(shapes) : 0;
  const margin = 1.645 * Math.sqrt(mean(measured.map(({ noise }) => noise)) + between);
  return { paretoKLower: mean(shapes) - margin, paretoKUpper: mean(shapes) + margin };
}

export function flowFindings(
  fitted: Fitted,
  { approximation, level, draws }: Options,
): FindingsOf<FlowOutputs, FlowModel> {
  const { parameters, supports, saved, shape, runs, measured, best } = fitted;
  const terms = fitted.reports.flatMap((report) => report.terms);
  const posterior = presentPosterior(terms, reportedColumns(fitted), level, draws);
  const restarts = measured.map(({ elbo, importance, paretoK }, r) => ({
    run: r + 1,
    elbo,
    logEvidence: importance.logMean,
    paretoK,
  }));
  const { logEvidence, elbo, paretoK } = restarts[best];
  const { whitening, weights } = runs[best];
  const isFlow = approximation === "bernstein";
  return {
    ...rowsUsed(fitted.frame),
    ...posterior,
    statistics: { logEvidence, elbo, paretoK, ...paretoInterval(fitted), ...fitted.statistics },
    tables: { ...posterior.tables, restarts },
    plots: [...posterior.plots, tracePlot(runs, best, elbo)],
    convergence: fitted.convergence,
    display: {
      tables: { posterior: "Medians and highest-density intervals", ...(runs.length > 1 && { restarts: "Runs" }) },
      labels: { ...FLOW_LABELS },
      methods:
        `The posterior was approximated by variational inference with ${isFlow ? `a Bernstein flow of degree ${shape.degree}` : `a ${approximation} normal law`}` +
        `${runs.length > 1 ? `, the best of ${runs.length} runs` : ""}. ${fitted.methods} Intervals are equal-tailed, at ${percent(level)}.`,
    },
    model: {
      parameters,
      supports,
      center: toArray(whitening.center),
      factor: toRows(whitening.factor),
      ...(isFlow && { flow: { shape, weights } }),
      ...(saved && { saved }),
    },
  };
}
