import { toArray } from "@estimand/core-linalg";
import { rowsUsed, sentences } from "@estimand/modelling";
import { defaultMaxLag, normalCritical, summariseEach, wilsonInterval } from "@estimand/probability";
import { percent, waldCoefficient, type FindingsOf, type FitContext, type Row, type Test } from "@estimand/registry";
import type { Tilts } from "../engine/tilts/pooled";
import type { RatioFit } from "../engine/tilts/solve";
import type { Dependence } from "./dependence";
import type { Fusion, Tails } from "./fusion";
import { coefficientsOf } from "./inference";
import { probabilityInterval, type IntervalRule } from "./intervals";
import { SampleLaw, scaleOf } from "./law";
import type { FusionOptions } from "./options";
import type { FusionOutputs, ProbabilityRow, QuantileTables, TiltTables } from "./outputs";
import { fusionPlots } from "./plots";
import { modelOf, type FusionModel } from "./predict";
import type { Samples } from "./read";
import { aicOf, MOST_EXHAUSTIVE, type Ranked } from "./select";

type Fitted = Samples & { fit: RatioFit; ranking: Ranked[]; fusion: Fusion; tests: Test[]; draws: number[][] };

/** Each sample's probability of each region, beside what its own rows say. */
function probabilityRows(
  { names, pooled, fusion, regions, draws }: Fitted,
  tails: Tails,
  rule: IntervalRule,
): ProbabilityRow[] {
  const { codes, sizes } = pooled;
  const resampled = summariseEach(draws, rule.level);
  return names.flatMap((sample, k) =>
    regions.map(({ label, inside, threshold, counts, isEstimable }, r) => {
      const mass = threshold
        ? tails(k, threshold.at, threshold.side)
        : fusion.mean(fusion.cells(k, { cellOf: Int32Array.from(inside), count: 2 }), Float64Array.of(0, 1));
      const drawn = resampled.at(k * regions.length + r);
      const estimate = isEstimable ? mass.value : NaN;
      const stdError = isEstimable ? (drawn?.sd ?? fusion.standardError([mass])) : NaN;
      const { lower, upper } = (isEstimable && drawn) || probabilityInterval(estimate, stdError, rule);
      const alone = counts[k] / sizes[k];
      // A dependent series is worth as many independent rows as would give its share the same variance.
      const variance = fusion.dependence
        ? fusion.sumVariance(inside.map((value, i) => (codes[i] === k ? value / sizes[k] : 0)))
        : 0;
      const worth = variance > 0 && alone > 0 && alone < 1 ? (alone * (1 - alone)) / variance : sizes[k];
      const { lower: aloneLower, upper: aloneUpper } = wilsonInterval(alone, worth, normalCritical(rule.level));
      return { sample, region: label, estimate, stdError, lower, upper, alone, aloneLower, aloneUpper };
    }),
  );
}

function quantileTables(
  { names, fusion }: Fitted,
  laws: SampleLaw[],
  tails: Tails,
  probabilities: number[],
  level: number,
): QuantileTables {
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
      const difference = own.value - reference.value;
      const { stdError, lower, upper, pValue } = waldCoefficient("", difference, isFree ? error : NaN, level);
      return { sample, probability: probabilities[j], difference, stdError, lower, upper, pValue };
    }),
  );
  return { quantiles, quantileDifferences };
}

function tiltTables({ names, terms, pooled, fit, ranking }: Fitted): TiltTables {
  const written = (tilt: number[]): string => tilt.map((column) => terms[column - 1].label).join(" + ") || "1";
  const listed = (tilts: Tilts): string =>
    tilts.flatMap((tilt, k) => (k === 0 ? [] : `${names[k]}=${written(tilt)}`)).join(",");
  return {
    samples: names.map((sample, k) => ({
      sample,
      n: pooled.sizes[k],
      tilt: k ? written(fit.tilts[k]) : "(reference)",
    })),
    selection: ranking.map((choice) => ({ ...choice, tilts: listed(choice.tilts) })),
  };
}

function describeSelection({ select }: FusionOptions, termCount: number): string {
  if (select === "none") return "";
  const how = {
    aic: termCount > MOST_EXHAUSTIVE ? "a stepwise search on the AIC" : "the least AIC of all subsets",
    backward: "backward elimination at the 5% level",
    wald: "z tests at the 5% level against the reference alone",
  }[select];
  return `Each tilt's terms were chosen by ${how}; the tests use all the terms.`;
}

function describeDependence(dependence: Dependence | undefined, sizes: number[]): string {
  if (!dependence) return "";
  const lags = [...new Set(sizes.map((size) => dependence.maxLag ?? defaultMaxLag(size)))].join(", ");
  const window = { rectangular: "rectangular", bartlett: "Bartlett", parzen: "Parzen" }[dependence.kernel];
  return `Variances allow for serial dependence within each sample, by a ${window} window up to lag ${lags}.`;
}

function methodsOf({ names, tilts, fusion, pooled, draws }: Fitted, options: FusionOptions): string {
  const wald = options.interval === "logit" ? "Wald intervals on the logit scale" : "Wald intervals";
  return sentences(
    `${names.length} samples were fused by empirical likelihood under a density ratio model, with ${names[0]} as the reference.`,
    describeSelection(options, tilts.flat().length),
    describeDependence(fusion.dependence, pooled.sizes),
    `The ${percent(options.level)} intervals of probabilities are ${draws.length > 0 ? `percentiles of ${draws.length} bootstrap samples` : wald}.`,
  );
}

export function fusionFindings(
  fitted: Fitted,
  options: FusionOptions,
  context: FitContext,
): FindingsOf<FusionOutputs, FusionModel> {
  const { frame, names, values, pooled, fit, fusion } = fitted;
  const { level, probabilities = [0.5, 0.9] } = options;
  const scale = scaleOf(values, 0, fitted.order);
  const laws = names.map((_, k) => new SampleLaw(fusion, k, scale, options, options.bandwidth));
  const tails = fusion.tailsAt(values, [
    ...fitted.regions.flatMap(({ threshold }) => threshold?.at ?? []),
    ...laws.flatMap((law) => probabilities.map((probability) => law.quantileAt(probability))),
  ]);
  const { coefficients, covariance, termLabels } = coefficientsOf(fitted, fit, fusion, level);
  const byTerm = (row: number[]): Row => Object.fromEntries(coefficients.map(({ term }, b) => [term, row[b]]));
  const massOf = (i: number): number => fusion.shares.data[i * names.length] / pooled.sizes[0];
  const tables = {
    probabilities: probabilityRows(fitted, tails, options),
    ...quantileTables(fitted, laws, tails, probabilities, level),
    ...tiltTables(fitted),
    covariance: coefficients.map(({ term }, a) => ({ term, ...byTerm(covariance[a]) })),
    masses: toArray(frame.rows).map((row, i) => ({ row: row + 1, mass: massOf(i) })),
  };
  const plots = fusionPlots(fitted, fusion, laws, options);
  if (fusion.fellBack)
    context.note(
      "Where the rectangular window gave a probability or a density a negative variance, Bartlett's was used.",
    );
  return {
    ...rowsUsed(frame),
    coefficients,
    covariance,
    termLabels,
    statistics: { logLik: fit.logLik, aic: aicOf(fit) },
    tests: fitted.tests,
    tables,
    plots,
    convergence: { converged: true, iterations: fit.iterations },
    display: {
      tables: {
        samples: "Samples",
        probabilities: "Probabilities: fused, and from each sample alone",
        quantiles: `Quantiles of ${fitted.variable}`,
      },
      labels: { estimate: "Fused", aloneLower: "from", aloneUpper: "to" },
      methods: methodsOf(fitted, options),
    },
    model: modelOf(fitted, fusion),
  };
}
