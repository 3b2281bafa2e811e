import { fromColumns } from "@estimand/core-linalg";
import { scaleInputs } from "@estimand/neural";
import { calibrationMetrics, Random, sample } from "@estimand/probability";
import type { OptionsIn, SimulationDesign, Simulator } from "@estimand/registry";
import { meanProbabilities, memberProbabilities } from "./network";
import { type options } from "./options";
import type { EnsembleModel } from "./predict";

type Options = OptionsIn<typeof options>;

const CLASSES = 3;

/** Each class has a normal cloud about `center(label, position)`, with the position uniform in (0, 1). */
function clouds(
  description: string,
  sd: number,
  center: (label: number, position: number) => [number, number],
): SimulationDesign<Options> {
  const draw = (n: number, random: Random): Record<"x1" | "x2" | "label", Float64Array> => {
    const label = sample(n, (i) => i % CLASSES);
    const centers = Array.from(label, (k) => center(k, random.uniform()));
    const [x1, x2] = [0, 1].map((j) => sample(n, (i) => centers[i][j] + sd * random.normal()));
    return { x1, x2, label };
  };
  return {
    description,
    n: 300,
    options: { formula: "label ~ x1 + x2" },
    generate(n, random) {
      const data = draw(n, random);
      const { x1, x2, label } = draw(3000, random);
      const measure = (fit: { model: unknown }): Record<string, number> => {
        const { architecture, members, scaling } = fit.model as EnsembleModel;
        const x = scaleInputs(fromColumns([x1, x2]), scaling);
        const probabilities = meanProbabilities(memberProbabilities(architecture, members, x, new Random(1)));
        const { accuracy, nll, ece } = calibrationMetrics(probabilities, label);
        return { accuracy, meanLogLik: -nll, ece };
      };
      return { data, truth: { measure } };
    },
  };
}

export const simulator: Simulator<Options> = {
  designs: {
    spirals: clouds("Three noisy spiral arms", 0.15, (label, position) => {
      const angle = (2 * Math.PI * label) / CLASSES + 3 * position;
      return [position * Math.cos(angle), position * Math.sin(angle)];
    }),
    null: clouds("Three classes that the inputs do not tell apart", 1, () => [0, 0]),
  },
  studies: [
    ...[0, 0.1, 1].map((ratio) => ({ design: "spirals", n: 300, replicates: 10, options: { ratio, holdout: 0 } })),
    { design: "null", n: 300, replicates: 10, options: { holdout: 0 } },
  ],
};
