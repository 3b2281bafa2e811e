import type { Result } from "@estimand/registry";

/** For a study: whether the fit's first band holds a continuous curve everywhere, at both ends of every step. */
export function measureBand({ curves, tables }: Result, truth: (time: number) => number): Record<string, number> {
  const { x, lower, upper } = curves.find(({ name }) => name === "band") ?? {};
  if (!x || !lower || !upper) return {};
  const covers = x.slice(1).every((next, k) => lower[k] <= truth(next) && truth(x[k]) <= upper[k]);
  return { bandCoverage: Number(covers), bandArea: Number(tables.bands[0].area) };
}
