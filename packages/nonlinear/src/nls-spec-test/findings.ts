import { argsort, toArray } from "@estimand/core-linalg";
import { print } from "@estimand/formula";
import { rowsUsed } from "@estimand/modelling";
import { fUpperTail } from "@estimand/probability";
import { drawnIndices, type FindingsOf, type Plot } from "@estimand/registry";
import { residualColumns } from "../engine/model/residuals";
import type { MeanModel } from "../engine/regression/mean";
import type { SpecOptions } from "./options";
import type { SpecOutputs } from "./outputs";
import type { SpecData } from "./read";
import { alternativesOf, type SpecSolution } from "./solve";

function changePlot({ frame, problem, variables, components }: SpecData, solution: SpecSolution): Plot {
  const [errors] = residualColumns(problem.residuals, solution.plain.x);
  const [remaining] = residualColumns(solution.widened.residuals, solution.augmented.x);
  const along = variables.map((variable) => frame.numbers(variable))[0] ?? components[0];
  const sorted = argsort(along);
  const order = drawnIndices(frame.n).map((k) => sorted[k]);
  const x = order.map((i) => along[i]);
  return {
    id: "residuals",
    title: "Residuals without the term",
    caption: "The line is what adding the components changes in the fit.",
    x: { label: variables[0] ? print(variables[0]) : "Component" },
    y: { label: "Residual", rules: [{ at: 0 }] },
    layers: [
      { name: "residuals", kind: "points", x, y: order.map((i) => -errors[i]), style: "muted" },
      { name: "change", kind: "line", x, y: order.map((i) => remaining[i] - errors[i]) },
    ],
  };
}

export function specFindings(
  data: SpecData,
  solution: SpecSolution,
  options: SpecOptions,
): FindingsOf<SpecOutputs, MeanModel & { estimates: number[] }> {
  const { plain, widened, augmented, df } = solution;
  const q = data.components.length;
  const statistic = Math.max(0, plain.at.value - augmented.at.value) / q / solution.variance;
  const pValue = Number.isNaN(statistic) ? NaN : fUpperTail(statistic, q, df);
  return {
    ...rowsUsed(data.frame),
    statistics: { rss: plain.at.value, augmentedRss: augmented.at.value },
    tests: [{ name: "likelihood ratio", statistic, df: q, df2: df, pValue }],
    tables: {
      estimates: widened.names.map((term, j) => ({ term, without: plain.x[j] ?? 0, with: augmented.x[j] })),
      alternatives: alternativesOf(data, solution, options.level, options.effect),
    },
    plots: [changePlot(data, solution)],
    convergence: {
      converged: plain.converged && augmented.converged,
      iterations: plain.iterations + augmented.iterations,
    },
    display: {
      tables: {
        estimates: "Estimates without and with the components",
        alternatives: "How much of each form the test can see",
      },
      preciseColumns: ["without", "with"],
      labels: { rss: "Residual sum of squares", augmentedRss: "... with the components" },
      methods: `The need for a term ${options.term} in the model ${options.formula} was tested by adding ${q} principal component${q > 1 ? "s" : ""} of ${data.forms.length} plausible form${data.forms.length > 1 ? "s" : ""} of it as linear regressors, with a likelihood ratio (F) test.`,
    },
    model: { ...data.model, estimates: toArray(plain.x) },
  };
}
