import type { Ends } from "@estimand/bernstein/engine";
import { take, toArray } from "@estimand/core-linalg";
import { resampleCases } from "@estimand/probability";
import { defineTask, FitError } from "@estimand/registry";
import { fitLogistic } from "./fit";
import { interpolateQuantile, tabulate, type Mixture } from "./law";
import { fitHeld, fitJointly, integralsAt, summarise } from "./likelihood";
import { tiltFunction, type Tilt } from "./tilt";

interface BootstrapState {
  /** The baseline sample and the tilted one, on [0, 1]. */
  units: Float64Array[];
  tilt: Tilt;
  ends: Ends;
  /** The data's own fit at the degree to refit at. */
  start: Mixture;
  resample: "cases" | "model";
  coefficients: "free" | "logistic" | "given";
}

export const bootstrapMixtures = defineTask(
  "bootstrap",
  ({ units, tilt, ends, start, resample, coefficients }: BootstrapState) => {
    const tiltAt = tiltFunction(tilt);
    const integrals = integralsAt(start.weights.length - 1, tiltAt, ends);
    const tables = [...tabulate([start]), ...tabulate([start], tiltAt)];
    return (_, random): Mixture => {
      const drawn = units.map((values, k) =>
        resample === "cases"
          ? take(values, resampleCases(values.length, random))
          : values.map(() => interpolateQuantile(tables[k], random.uniform())),
      );
      const samples = summarise(drawn, tiltAt);
      const alpha = coefficients === "logistic" ? fitLogistic(drawn, tiltAt).fit.theta : start.alpha;
      const fit = (coefficients === "free" ? fitJointly : fitHeld)(samples, integrals, { ...start, alpha });
      if (!fit?.converged) throw new FitError("not-converged", "The fit to a bootstrap sample did not converge.");
      return { weights: toArray(fit.weights), alpha: toArray(fit.alpha) };
    };
  },
);
