import { sum } from "@estimand/core-linalg";
import { listSome } from "@estimand/formula";
import { quantileOfSorted, sample as tabulate, type DrawSummary } from "@estimand/probability";
import { waldCoefficient, type FitContext, type Row } from "@estimand/registry";
import type { Fusion, Side, Tails } from "./fusion";
import { probabilityInterval, wilsonInterval, type IntervalRule } from "./intervals";
import type { SampleLaw } from "./law";
import type { Samples } from "./read";

type Region = Samples["regions"][number] & { threshold?: { at: number; side: Side } };

/** With no question asked, the thresholds are these quantiles of all the samples together. */
const DEFAULT_TAILS = [0.75, 0.9, 0.95];

export function regionsOf(
  data: Samples,
  sorted: Float64Array,
  asked: { above?: number[]; below?: number[] },
): Region[] {
  const { values, variable, regions } = data;
  const { below = [] } = asked;
  const quantiles = DEFAULT_TAILS.map((p) => sorted[Math.floor(p * (sorted.length - 1))]);
  const spread = quantileOfSorted(sorted, 0.75) - quantileOfSorted(sorted, 0.25);
  const step = 10 ** (Math.floor(Math.log10(spread)) - 1);
  const rounded = quantiles.map((x) => (step > 0 ? Number((step * Math.round(x / step)).toPrecision(14)) : x));
  const byDefault = [...new Set(rounded)].filter((x) => x < sorted[sorted.length - 1]);
  const above = asked.above ?? (below.length + regions.length === 0 ? byDefault : []);
  const tail = (at: number, side: Side): Region => ({
    label: `${variable} ${side === "above" ? ">" : "<="} ${at}`,
    inside: tabulate(values.length, (i) => Number(values[i] > at === (side === "above"))),
    threshold: { at, side },
  });
  return [...above.map((at) => tail(at, "above")), ...below.map((at) => tail(at, "below")), ...regions];
}

/** Each sample's probability of each region, beside what its own rows say. `resampled` has the same order. */
export function probabilityRows(
  { names, pooled: { codes, sizes } }: Samples,
  fusion: Fusion,
  tails: Tails,
  regions: Region[],
  rule: IntervalRule,
  resampled: DrawSummary[],
  context: FitContext,
): Row[] {
  const counts = regions.map(({ inside }) => {
    const inSample = new Float64Array(sizes.length);
    for (let i = 0; i < inside.length; i++) inSample[codes[i]] += inside[i];
    return inSample;
  });
  const isEstimable = counts.map((inSample) => sum(inSample) > 0 && sum(inSample) < codes.length);
  const labelsWhere = (holds: (r: number) => boolean): string =>
    listSome(regions.filter((_, r) => holds(r)).map(({ label }) => label));
  const empty = labelsWhere((r) => !isEstimable[r]);
  if (empty)
    context.warn("empty-region", `Not estimable, since no sample has a value inside it, or none outside: ${empty}.`);
  const beyond = labelsWhere((r) => isEstimable[r] && counts[r][0] % sizes[0] === 0);
  if (beyond)
    context.warn(
      "beyond-reference",
      `All of ${names[0]} lies on one side of ${beyond}, so the estimate there rests wholly on the tilts.`,
    );

  return names.flatMap((name, k) =>
    regions.map(({ label, inside, threshold }, r) => {
      const mass = threshold
        ? tails(k, threshold.at, threshold.side)
        : fusion.mean(fusion.cells(k, { cellOf: Int32Array.from(inside), count: 2 }), Float64Array.of(0, 1));
      const drawn = resampled.at(k * regions.length + r);
      const [estimate, stdError] = isEstimable[r]
        ? [mass.value, drawn?.sd ?? fusion.standardError([mass])]
        : [NaN, NaN];
      const { lower, upper } = (isEstimable[r] && drawn) || probabilityInterval(estimate, stdError, rule);
      const share = counts[r][k] / sizes[k];
      // A dependent series is worth as many independent rows as would give its share the same variance.
      const variance = fusion.dependence
        ? fusion.sumVariance(inside.map((value, i) => (codes[i] === k ? value / sizes[k] : 0)))
        : 0;
      const worth = variance > 0 && share > 0 && share < 1 ? (share * (1 - share)) / variance : sizes[k];
      const alone = wilsonInterval(share, worth, rule.level);
      return {
        sample: name,
        region: label,
        estimate,
        stdError,
        lower,
        upper,
        alone: share,
        aloneLower: alone.lower,
        aloneUpper: alone.upper,
      };
    }),
  );
}

export function quantileTables(
  names: string[],
  fusion: Fusion,
  laws: SampleLaw[],
  tails: Tails,
  probabilities: number[],
  level: number,
): { quantiles: Row[]; quantileDifferences: Row[] } {
  // A quantile's error is that of the distribution function there, times `slope`.
  const parts = laws.map((law, k) =>
    probabilities.map((probability) => {
      const value = law.quantileAt(probability);
      return { value, mass: tails(k, value, "below"), slope: 1 / law.densityAt(value) };
    }),
  );
  const quantiles = names.flatMap((sample, k) =>
    parts[k].map(({ value, mass, slope }, j) => {
      const massError = fusion.standardError([mass]);
      const { lower, upper } = laws[k].quantileInterval(probabilities[j], massError);
      const stdError = Number.isNaN(lower) ? NaN : slope * massError;
      return { sample, probability: probabilities[j], quantile: value, stdError, lower, upper };
    }),
  );
  const quantileDifferences = names.slice(1).flatMap((sample, k) =>
    parts[k + 1].map((own, j) => {
      const reference = parts[0][j];
      const error = fusion.standardError([own.mass, reference.mass], [own.slope, -reference.slope]);
      // A sample with an empty tilt has the reference's law by assumption, and nothing to test.
      const isFree = fusion.fit.parameters.some((parameter) => parameter.sample === k + 1 && parameter.column > 0);
      const { estimate, stdError, lower, upper, pValue } = waldCoefficient(
        "",
        own.value - reference.value,
        isFree ? error : NaN,
        level,
      );
      return { sample, probability: probabilities[j], difference: estimate, stdError, lower, upper, pValue };
    }),
  );
  return { quantiles, quantileDifferences };
}
