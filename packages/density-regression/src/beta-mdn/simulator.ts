import { sample, type Random } from "@estimand/probability";
import type { SimulationDesign, Simulator } from "@estimand/registry";
import { zigzagDesigns, type Predictor } from "../predictive/designs";

type Options = {
  formula: string;
  chains?: number;
  components?: number;
  copula?: boolean;
  burnIn?: number;
  thin?: number;
};

function turningCorrelation(n: number, random: Random): Record<string, Float64Array> {
  const x = sample(n, () => random.between(-1, 1));
  const y1 = sample(n, () => random.normal());
  const y2 = x.map((value, i) => {
    const correlation = 0.9 * Math.tanh(4 * value);
    return correlation * y1[i] + Math.sqrt(1 - correlation ** 2) * random.normal();
  });
  return { x, y1, y2 };
}

export function simulatorFor(estimator: () => Predictor): Simulator<Options> {
  const correlated: SimulationDesign<Options> = {
    description: "Two standard normal responses whose correlation turns from -0.9 to 0.9 along x.",
    n: 500,
    options: { formula: "cbind(y1, y2) ~ x" },
    generate(n, random) {
      const [data, heldOut] = [turningCorrelation(n, random), turningCorrelation(200, random)];
      return {
        data,
        truth: { measure: (fit) => ({ heldOutLogLik: estimator().score(fit, heldOut).statistics.meanLogLik }) },
      };
    },
  };
  const zigzags = zigzagDesigns(estimator);
  return {
    designs: { ...zigzags, correlated },
    studies: Object.keys(zigzags).map((design) => ({ design, n: 1000, replicates: 2 })),
  };
}
