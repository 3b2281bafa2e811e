import { sample } from "@estimand/probability";
import type { Simulator } from "@estimand/registry";

export const simulator: Simulator<{ formula: string }> = {
  designs: {
    exponential: {
      description: "Event times are exponential with rate 1, and censoring times with rate 0.5.",
      n: 200,
      options: { formula: "Surv(time, status) ~ 1" },
      generate(n, random) {
        const event = sample(n, () => random.exponential());
        const time = event.map((t) => Math.min(t, 2 * random.exponential()));
        return {
          data: { time, status: time.map((t, i) => Number(t === event[i])) },
          truth: {
            statistics: { median: Math.LN2 },
            curves: [{ name: "survival", range: [0.1, 2], at: (t) => Math.exp(-t) }],
          },
        };
      },
    },
  },
  studies: [{ design: "exponential", n: 200, replicates: 2000 }],
};
