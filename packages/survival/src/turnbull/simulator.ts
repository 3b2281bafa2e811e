import type { SimulationDesign, Simulator } from "@estimand/registry";

type Options = { formula: string };

function design(exactShare: number): SimulationDesign<Options> {
  return {
    description: `Times are Weibull with shape 2 and scale 2. A share ${exactShare} is seen exactly, and the rest only between two visits, each uniform within 2.5 of the last.`,
    n: 200,
    options: { formula: "Surv(left, right, type = 'interval2') ~ 1" },
    generate(n, random) {
      const [left, right] = [new Float64Array(n), new Float64Array(n)];
      for (let i = 0; i < n; i++) {
        const time = 2 * Math.sqrt(random.exponential());
        const first = random.between(0, 2.5);
        const visits = [0, first, first + random.between(0, 2.5), Infinity];
        const next = visits.findIndex((visit) => visit >= time);
        [left[i], right[i]] = random.bernoulli(exactShare) ? [time, time] : [visits[next - 1], visits[next]];
      }
      return {
        data: { left, right },
        truth: { curves: [{ name: "survival", range: [0.75, 3], at: (t) => Math.exp(-((t / 2) ** 2)) }] },
      };
    },
  };
}

export const simulator: Simulator<Options> = {
  designs: { "partly-exact": design(0.3), "intervals-only": design(0) },
  studies: ["partly-exact", "intervals-only"].map((name) => ({ design: name, n: 200, replicates: 200 })),
};
