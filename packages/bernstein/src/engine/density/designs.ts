import { normalDensity, sample, type Random } from "@estimand/probability";
import type { SimulationDesign } from "@estimand/registry";

/** A law that a study draws from, and measures a fitted density against. */
export interface TrueLaw {
  density(x: number): number;
  draw(random: Random): number;
  /** Where the bulk of it lies. */
  range: [number, number];
}

export const unitNormal = (centre: number): TrueLaw => ({
  density: (x) => normalDensity(x - centre),
  draw: (random) => centre + random.normal(),
  range: [centre - 2, centre + 2],
});

export const bimodal: TrueLaw = {
  density: (x) => (normalDensity((x + 1.5) / 0.6) + normalDensity((x - 1.5) / 0.6)) / 1.2,
  draw: (random) => 3 * random.bernoulli(0.5) - 1.5 + 0.6 * random.normal(),
  range: [-2.7, 2.7],
};

export function drawInside(law: TrueLaw, support: number[], random: Random): number {
  const x = law.draw(random);
  return x > support[0] && x < support[1] ? x : drawInside(law, support, random);
}

/** A sample of x from the law, cut to the support where there is one. */
export function densityDesign(
  description: string,
  n: number,
  law: TrueLaw,
  support?: number[],
): SimulationDesign<{ formula: string; support?: number[] }> {
  return {
    description,
    n,
    options: { formula: "~ x", ...(support && { support }) },
    generate: (size, random) => ({
      data: { x: sample(size, () => (support ? drawInside(law, support, random) : law.draw(random))) },
      truth: { curves: [{ name: "density", range: law.range, at: law.density }] },
    }),
  };
}
