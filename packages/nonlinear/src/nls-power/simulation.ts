import { minimiseSquares } from "@estimand/optim";
import { defineTask, FitError } from "@estimand/registry";
import { leastSquaresEstimation } from "../inference/least-squares";
import { judgeFit } from "../inference/monte-carlo";
import { offsetBy } from "../inference/power";
import { compileMeans, type Equations } from "../model/equations";
import type { HypothesisOptions } from "../model/options";
import { readHypothesis } from "../model/quantities";
import { formulaResiduals, residualColumns, scaledRows, squaresObjective, type Residuals } from "../model/residuals";
import type { Functions } from "../solve/restrictions";

/** A planned experiment, as plain data. */
export interface Plan extends HypothesisOptions {
  model: Equations;
  inputs: Float64Array[];
  /** For each row, the reciprocal of its errors' standard deviation. */
  factors: Float64Array;
  truth: Float64Array;
  level: number;
}

/** The means, in units of each row's standard deviation. */
export function plannedMeans({ model, inputs, factors }: Pick<Plan, "model" | "inputs" | "factors">): Residuals {
  return scaledRows(formulaResiduals(compileMeans(model), inputs, factors.length), factors);
}

export const simulateExperiment = defineTask("simulation", (plan: Plan) => {
  const { model, truth, level } = plan;
  const means = plannedMeans(plan);
  const [signal] = residualColumns(means, truth);
  const hypothesis = readHypothesis(plan, model, truth) as Functions;
  return (_, random) => {
    const residuals = offsetBy(means, [signal.map((value) => value + random.normal())]);
    const objective = squaresObjective(residuals);
    const fit = minimiseSquares(objective, truth);
    if (!fit) throw new FitError("undefined-value", "The model is undefined at the true parameters.");
    return judgeFit(
      leastSquaresEstimation({ objective, names: model.parameters, options: {} }, residuals, fit),
      truth,
      hypothesis,
      level,
    );
  };
});
