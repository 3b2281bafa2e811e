import { check } from "@estimand/modelling";
import { minimiseScalar } from "@estimand/optim";
import { chiSquaredTest, type FitContext, type Test } from "@estimand/registry";
import type { Sample } from "./sample";

const SHAPE_RANGE = [0.02, 50];

/** Σ ln t over the events. */
export function logEventTimes({ time, status }: Sample): number {
  let total = 0;
  for (let i = 0; i < time.length; i++) if (status[i]) total += Math.log(time[i]);
  return total;
}

/** The maximum of a log-likelihood that is concave in the Weibull shape. */
export function bestShape(logLikAt: (shape: number) => number): { shape: number; logLik: number } {
  const [low, high] = SHAPE_RANGE.map(Math.log);
  const { x, value } = minimiseScalar((logShape) => -logLikAt(Math.exp(logShape)), low, high, 1e-6);
  return { shape: Math.exp(x), logLik: -value };
}

/** A wrong shape looks like a change, so one Weibull with no change is set against the assumed shape. */
export function checkShape(
  weibull: { shape: number; logLik: number },
  assumed: { shape: number; nullLogLik: number; statistic: number },
  remedy: string,
  context: FitContext,
): Test {
  const test = chiSquaredTest("Weibull shape", Math.max(0, 2 * (weibull.logLik - assumed.nullLogLik)), 1);
  const { pValue } = test;
  if (!Number.isNaN(pValue))
    check(
      context,
      "Weibull shape",
      { passed: pValue >= 0.05, pValue },
      {
        code: "shape-rejected",
        message:
          `Without a change the data reject the shape ${assumed.shape} in favour of ${weibull.shape.toPrecision(3)} ` +
          `(likelihood ratio ${test.statistic.toFixed(1)}, against ${assumed.statistic.toFixed(1)} for the change). ` +
          `A real jump does this, but a wrong shape also looks like a jump. ${remedy}`,
      },
    );
  return test;
}
