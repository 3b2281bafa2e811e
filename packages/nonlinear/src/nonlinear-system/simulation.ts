import type { Matrix } from "@estimand/core-linalg";
import { sample } from "@estimand/probability";
import { defineTask } from "@estimand/registry";
import { judgeFit } from "../engine/inference/monte-carlo";
import { readHypothesis } from "../engine/model/quantities";
import type { Functions } from "../engine/solve/restrictions";
import type { SystemOptions } from "./options";
import { openSystem, type Prepared } from "./read";
import { fitSystem } from "./solve";
import { compileStructure, structureSolver } from "./structure";

interface Simulation {
  prepared: Prepared;
  options: SystemOptions;
  truth: Float64Array;
  /** The Cholesky factor of the errors' covariance. */
  lower: Matrix;
}

/** Draws normal errors, solves for the endogenous variables with all else as observed, and fits again. */
export const simulateSystem = defineTask("simulation", ({ prepared, options, truth, lower }: Simulation) => {
  const { n, inputs, model } = prepared;
  const structure = compileStructure(model, prepared.endogenous, prepared.identities);
  const solve = structureSolver(structure, inputs, n);
  const hypothesis = readHypothesis(options, model, truth) as Functions;
  return (_, random) => {
    const draws = model.equations.map(() => sample(n, () => random.normal()));
    const errors = draws.map((__, a) =>
      sample(n, (t) => draws.reduce((total, draw, b) => total + lower.data[a * lower.cols + b] * draw[t], 0)),
    );
    const system = openSystem({ ...prepared, inputs: solve(truth, errors) }, structure, options);
    const estimation = fitSystem(system, { values: truth, random, place: (i) => `simulated row ${i + 1}` });
    return judgeFit(estimation, truth, hypothesis, options.level);
  };
});
