import type { SimulationDesign, Simulator } from "@estimand/registry";
import { drawAutoregression } from "../engine/designs/autoregression";
import type { Calibration } from "../engine/spectra/effect-test";

type Options = { formula: string; given?: string; calibration?: Calibration };

/** Zhang's (2024) quadratic system: y is `effects[0]` x0 + `effects[1]` x1 + noise. */
function design(effects: [number, number], candidates: string[], given?: string): SimulationDesign<Options> {
  const isNull = candidates.every((name) => !effects[Number(name[1])]);
  return {
    description: `x0 is an AR(1), x1 and x2 its products at lags 1 and 2, and y = ${effects[0]} x0 + ${effects[1]} x1 + noise. Tests ${candidates.join(" and ")}${given ? ` given ${given}` : ""}.`,
    n: 500,
    options: { formula: `y ~ ${candidates.join(" + ")}`, ...(given && { given: `~ ${given}` }) },
    generate(n, random) {
      const z = drawAutoregression(n + 2, random);
      const x0 = z.slice(2);
      const [x1, x2] = [1, 2].map((lag) => x0.map((value, t) => value * z[t + 2 - lag] - 0.5 ** lag));
      const y = x0.map((value, t) => effects[0] * value + effects[1] * x1[t] + random.normal());
      return {
        data: { y, x0, x1, x2 },
        truth: { nulls: { [candidates.length > 1 ? "joint" : candidates[0]]: isNull } },
      };
    },
  };
}

const designs = {
  quadratic: design([1, 0.8], ["x1"], "x0"),
  linear: design([1, 0.8], ["x0"]),
  null: design([0, 0], ["x0"]),
  "null-given-one": design([1, 0], ["x1"], "x0"),
  "null-given-two": design([1, 0.8], ["x2"], "x0 + x1"),
  "null-joint": design([0, 0], ["x0", "x1"]),
  "null-joint-given-one": design([1, 0], ["x1", "x2"], "x0"),
};

export const simulator: Simulator<Options> = {
  designs,
  studies: Object.keys(designs)
    .slice(1)
    .flatMap((name) =>
      [100, 500].flatMap((n) => [
        { design: name, n, replicates: 1000 },
        { design: name, n, replicates: 1000, options: { calibration: "paper" as const } },
      ]),
    ),
};
