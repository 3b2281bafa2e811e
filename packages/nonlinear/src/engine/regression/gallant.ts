import { sample } from "@estimand/probability";

export const GALLANT = "Gallant, A. R. (1987). Nonlinear Statistical Models. Wiley.";

/** The ages of Gallant's (1987) first example. */
const AGES = [
  6.28, 9.86, 9.11, 8.43, 8.11, 1.82, 6.58, 5.02, 6.52, 3.75, 9.86, 7.31, 0.47, 0.07, 4.07, 4.61, 0.17, 6.99, 4.39,
  0.39, 4.73, 9.42, 8.9, 3.02, 0.77, 3.31, 4.51, 2.65, 0.08, 6.11,
];

export const TREATMENT_MODEL = "y ~ t1 * x1 + t2 * x2 + t4 * exp(t3 * x3)";
export const ALL_NULL = { Wald: true, "likelihood ratio": true, score: true };

export function treatmentColumns(n: number): Record<"x1" | "x2" | "x3", Float64Array> {
  return { x1: sample(n, (i) => 1 - (i % 2)), x2: sample(n, () => 1), x3: sample(n, (i) => AGES[i % AGES.length]) };
}
