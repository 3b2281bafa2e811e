import { BlockProgram, differentiate, ParametricReader, type Expression } from "@estimand/formula";
import { minimiseSquares, StreamingQr } from "@estimand/optim";
import { FitError, InputError } from "@estimand/registry";
import type { Predictor } from "./regression";

/** A mean function as plain data, with the columns that its parameter-free parts take. */
export interface NonlinearMean {
  expression: Expression;
  parameters: string[];
  inputs: Float64Array[];
}

/** The program gives the mean, and then its slope in each parameter. */
export function compileMean(
  { expression, parameters }: Omit<NonlinearMean, "inputs">,
  mostRows?: number,
): { program: BlockProgram; inputs: Expression[] } {
  const reader = new ParametricReader(parameters);
  const { graph } = reader;
  const mean = reader.read(expression);
  const slopes = parameters.map((_, j) => differentiate(graph, mean, graph.parameter(j)));
  return { program: new BlockProgram(graph, [mean, ...slopes], mostRows), inputs: reader.inputs };
}

export function nonlinearPredictor(mean: NonlinearMean): Predictor {
  const { program } = compileMean(mean, 1);
  return (theta, row, gradient) => {
    program.setParameters(theta);
    const outputs = program.run(mean.inputs, row, 1);
    for (let j = 0; j < gradient.length; j++) gradient[j] = outputs[j + 1][0];
    return outputs[0][0];
  };
}

export function fitNonlinear(
  mean: NonlinearMean,
  y: Float64Array,
  start: number[],
): { coefficients: Float64Array; rss: number } {
  const { program } = compileMean(mean);
  const fit = minimiseSquares(
    (theta) => {
      const [fitted, ...slopes] = program.evaluate(theta, mean.inputs, y.length);
      const qr = new StreamingQr(slopes.length + 1);
      qr.add([...slopes, fitted.map((value, i) => value - y[i])], y.length);
      return qr.linearisation();
    },
    start,
    { magnitude: Math.sqrt(y.reduce((sum, value) => sum + value * value, 0)) },
  );
  if (!fit)
    throw new InputError(
      "not-finite-at-start",
      "The model or its derivatives are not finite at the start. Give another.",
      "start",
    );
  if (fit.converged && fit.dependent.length === 0) return { coefficients: fit.x, rss: fit.at.value };
  throw new FitError(
    "not-converged",
    "Least squares found no single optimum from this start. Find the estimate with nls, and give it as the start.",
  );
}
