import type { Matrix } from "@estimand/core-linalg";
import type { SquaresOptions } from "@estimand/optim";
import { sample } from "@estimand/probability";
import { defineTask } from "@estimand/registry";
import { judgeFit } from "../inference/monte-carlo";
import { readHypothesis } from "../model/quantities";
import type { Functions } from "../solve/restrictions";
import { fitSystem } from "./fit";
import { openSystem } from "./open";
import type { SystemOptions } from "./options";
import { compileStructure, type Prepared } from "./prepare";
import { structureSolver } from "./structure";

interface Simulation {
  prepared: Prepared;
  options: SystemOptions;
  bounds: SquaresOptions;
  truth: Float64Array;
  /** The Cholesky factor of the errors' covariance. */
  lower: Matrix;
}

/** Draws normal errors, solves for the endogenous variables with all else as observed, and fits again. */
export const simulateSystem = defineTask("simulation", ({ prepared, options, bounds, truth, lower }: Simulation) => {
  const { n, inputs, model } = prepared;
  const structure = compileStructure(prepared);
  const solve = structureSolver(structure, inputs, n);
  const hypothesis = readHypothesis(options, model, truth) as Functions;
  return (_, random) => {
    const draws = model.equations.map(() => sample(n, () => random.normal()));
    const errors = draws.map((__, a) =>
      sample(n, (t) => draws.reduce((total, draw, b) => total + lower.data[a * lower.cols + b] * draw[t], 0)),
    );
    const { system, plan } = openSystem({ ...prepared, inputs: solve(truth, errors) }, structure, options, bounds);
    const estimation = fitSystem(system, plan, {
      values: truth,
      restarts: 0,
      random,
      place: (i) => `simulated row ${i + 1}`,
    });
    return judgeFit(estimation, truth, hypothesis, options.level);
  };
});
