import { drawInside, unitNormal, type TrueLaw } from "@estimand/bernstein/engine";
import { linspace } from "@estimand/core-linalg";
import { mean, sample } from "@estimand/probability";
import { layerValueAt, type OptionsIn, type Result, type SimulationDesign, type Simulator } from "@estimand/registry";
import type { options } from "./options";

type Options = OptionsIn<typeof options>;

const exponential = (scale: number): TrueLaw => ({
  density: (x) => Math.exp(-x / scale) / scale,
  draw: (random) => scale * random.exponential(),
  range: [0, 3 * scale],
});

function design(
  description: string,
  support: [number, number],
  laws: TrueLaw[],
  [intercept, slope]: number[],
): SimulationDesign<Options> {
  // The paper's MISE is a mean over this grid, not an integral.
  const controlError = ({ curves }: Result, name: string): number => {
    const [curve] = curves.filter((found) => found.name === name);
    return 1e4 * mean(linspace(...support, 512).map((x) => (layerValueAt(curve, "y", x) - laws[0].density(x)) ** 2));
  };
  return {
    description: `Two groups of equal size: ${description}, fitted on [${support.join(", ")}].`,
    n: 100,
    options: { formula: "group ~ x", support },
    generate: (n, random) => ({
      data: { group: sample(n, (i) => i % 2), x: sample(n, (i) => drawInside(laws[i % 2], support, random)) },
      truth: {
        coefficients: { "(Intercept)": intercept, x: slope },
        curves: laws.map(({ density, range }, k) => ({ name: "density", group: String(k), range, at: density })),
        measure: (fit) => ({
          degree: fit.statistics.degree,
          "slope: 100 × squared error": 100 * (fit.coefficients[1].estimate - slope) ** 2,
          "logistic slope: 100 × squared error": 100 * (Number(fit.tables.logistic[1].estimate) - slope) ** 2,
          "control density: 10,000 × mean squared error": controlError(fit, "density"),
          "control kernel density: 10,000 × mean squared error": controlError(fit, "kernel"),
        }),
      },
    }),
  };
}

export const simulator: Simulator<Options> = {
  designs: {
    normal: design("N(0, 1) and N(1, 1)", [-4, 5], [unitNormal(0), unitNormal(1)], [-0.5, 1]),
    null: design("both N(0, 1)", [-4, 4], [unitNormal(0), unitNormal(0)], [0, 0]),
    exponential: design(
      "exponential with means 1 and 1.5",
      [0, 10],
      [exponential(1), exponential(1.5)],
      [-Math.log(1.5), 1 / 3],
    ),
  },
  studies: [
    ...["normal", "null", "exponential"].map((name) => ({
      design: name,
      n: 100,
      replicates: 150,
      options: { bootstrap: 60 },
    })),
    { design: "normal", n: 100, replicates: 150, options: { bootstrap: 60, resample: "model" } },
    { design: "normal", n: 100, replicates: 300, options: { bootstrap: 0, degree: 18 } },
  ],
};
