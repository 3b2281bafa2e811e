import { mean, sample } from "@estimand/probability";
import type { SimulationDesign, Simulator } from "@estimand/registry";
import { LAWS, survivalOf, type Distribution } from "./laws";

type Options = { formula: string; distribution?: Distribution };

const SCALE = 0.7;

function design(distribution: Distribution, slopes: [number, number], visitGap?: number): SimulationDesign<Options> {
  const law = LAWS[distribution];
  const isNull = slopes.every((slope) => slope === 0);
  return {
    description:
      `Times are ${distribution} with scale ${SCALE}, and log time ratios ${slopes.join(" and ")} for two standard normal covariates. ` +
      `Censoring is exponential with rate 0.4${visitGap ? `, and events are seen only at visits ${visitGap} apart` : ""}.`,
    n: 200,
    options: { formula: "Surv(left, right, type = 'interval2') ~ x1 + x2", distribution },
    generate(n, random) {
      const [x1, x2] = slopes.map(() => sample(n, () => random.normal()));
      const left = new Float64Array(n);
      const right = new Float64Array(n);
      const before = (time: number): number => (visitGap ? visitGap * Math.floor(time / visitGap) : time);
      for (let i = 0; i < n; i++) {
        const time = Math.exp(slopes[0] * x1[i] + slopes[1] * x2[i] + SCALE * law.quantile(random.uniform()));
        const end = before(random.exponential() / 0.4);
        [left[i], right[i]] = time > end ? [end, Infinity] : [before(time), before(time) + (visitGap ?? 0)];
      }
      const location = slopes[0] * mean(x1) + slopes[1] * mean(x2);
      return {
        data: { left, right, x1, x2 },
        truth: {
          coefficients: { "(Intercept)": 0, x1: slopes[0], x2: slopes[1], "log(scale)": Math.log(SCALE) },
          nulls: { "likelihood ratio": isNull, Wald: isNull },
          curves: [{ name: "survival", range: [0.2, 2], at: (t) => survivalOf(law, (Math.log(t) - location) / SCALE) }],
        },
      };
    },
  };
}

export const simulator: Simulator<Options> = {
  designs: {
    weibull: design("weibull", [0.5, -0.5]),
    "lognormal-visits": design("lognormal", [0.5, -0.5], 0.5),
    null: design("loglogistic", [0, 0]),
  },
  studies: ["weibull", "lognormal-visits", "null"].map((name) => ({ design: name, n: 200, replicates: 2000 })),
};
