import { fromColumns } from "@estimand/core-linalg";
import { mean, normalLogDensity, sample, type Random } from "@estimand/probability";
import type { OptionsIn, SimulationDesign, Simulator } from "@estimand/registry";
import { type options } from "./options";
import { predictiveDensity, type FlowModel } from "./predict";

type Options = OptionsIn<typeof options>;

/** x is standard normal, and y is normal about a function of it. */
function curveDesign(
  description: string,
  n: number,
  curve: (x: number) => number,
  sd: number,
): SimulationDesign<Options> {
  const draw = (count: number, random: Random): { x: Float64Array; y: Float64Array } => {
    const x = sample(count, () => random.normal());
    return { x, y: x.map((value) => curve(value) + sd * random.normal()) };
  };
  return {
    description,
    n,
    options: { formula: "~ x + y" },
    generate(count, random) {
      const data = draw(count, random);
      const { x, y } = draw(1000, random);
      const trueLogLik = mean(
        x.map((value, i) => normalLogDensity(value) + normalLogDensity((y[i] - curve(value)) / sd) - Math.log(sd)),
      );
      const measure = ({ model }: { model: unknown }): Record<string, number> => {
        const testLogLik = mean(
          predictiveDensity(model as FlowModel, fromColumns([x, y])).map(({ logDensity }) => logDensity),
        );
        return { testLogLik, divergence: trueLogLik - testLogLik };
      };
      return { data, truth: { measure } };
    },
  };
}

const PERIOD = (2 * Math.PI) / 3;

export const simulator: Simulator<Options> = {
  designs: {
    sawtooth: curveDesign(
      "Ott and Williamson's sawtooth",
      32,
      (x) => (3 / Math.PI) * (x - PERIOD * Math.floor(x / PERIOD)) - 1,
      0.2,
    ),
    banana: curveDesign("A parabola with normal noise", 200, (x) => x * x, 0.5),
    null: curveDesign("Two independent normal columns", 100, () => 0, 1),
  },
  studies: [
    { design: "sawtooth", n: 32, replicates: 12 },
    { design: "banana", n: 200, replicates: 6 },
    { design: "null", n: 100, replicates: 8 },
  ],
};
