import { densityLine, densityPlot, isPoorFit } from "@estimand/bernstein/engine";
import { columnOf, matrix, rowOf, type Matrix } from "@estimand/core-linalg";
import { INTERCEPT } from "@estimand/formula";
import { histogram, kernelDensity, mean, silvermanBandwidth, sortedCopy } from "@estimand/probability";
import { FitError, percent, waldCoefficient, type Coefficient, type FitContext, type Plot } from "@estimand/registry";
import { parametersOf, unstandardise, type Parameter } from "../tilts/pooled";
import { interpolateCdf, type Mixture, type TiltedLaw } from "./law";
import type { TwoSampleData } from "./read";

/** Where a density's integral is further than this from 1, the likelihood that was maximised is not the model's. */
const MOST_LOST_MASS = 0.05;

export const tiltParameters = ({ labels }: TwoSampleData): Parameter[] =>
  parametersOf([[], labels.map((_, j) => j + 1)]);

export function drawnCovariance(draws: Mixture[]): Matrix {
  const size = draws[0].alpha.length;
  const centre = draws[0].alpha.map((_, j) => mean(draws.map(({ alpha }) => alpha[j])));
  const entries = new Float64Array(size * size).map((_, at) => {
    const [j, k] = [Math.floor(at / size), at % size];
    return (
      draws.reduce((total, { alpha }) => total + (alpha[j] - centre[j]) * (alpha[k] - centre[k]), 0) /
      (draws.length - 1)
    );
  });
  return matrix(size, size, entries);
}

/** Always of case against control: `sign` is −1 where the case is the baseline. Without a covariance there are no errors. */
export function coefficientsOf(
  data: TwoSampleData,
  alpha: Float64Array,
  covariance: Matrix | undefined,
  sign: number,
  level: number,
): Coefficient[] {
  const found = unstandardise(
    tiltParameters(data),
    alpha,
    covariance ?? matrix(alpha.length, alpha.length),
    data.scaling,
  );
  return [INTERCEPT, ...data.labels].map((term, j) =>
    waldCoefficient(
      term,
      sign * found.estimates[j],
      covariance ? Math.sqrt(rowOf(found.covariance, j)[j]) : NaN,
      level,
    ),
  );
}

/** `shares` are the logistic fit's, with the baseline's rows and column first. */
export function samplePlots(
  data: TwoSampleData,
  laws: TiltedLaw[],
  shares: Matrix,
  baseline: number,
  level?: number,
): Plot[] {
  const pooled = Float64Array.from([...data.values[baseline], ...data.values[1 - baseline]]);
  const band = level === undefined ? "" : `, with a pointwise ${percent(level)} bootstrap band,`;
  const caption = `The fitted density${band} over a histogram of this group. The dashed line is the kernel estimate of Qin and Zhang (2005) under the same tilt.`;
  return laws.map((law, k) => {
    const curve = densityLine((x) => law.density(x), data.tilt.support, data.names[k]);
    const kernel = kernelDensity(pooled, silvermanBandwidth(data.values[k]), columnOf(shares, Number(k !== baseline)));
    return densityPlot(
      { id: k === 0 ? "control" : "case", label: data.variable, sample: `group ${data.names[k]}`, caption },
      histogram(data.values[k]),
      [
        curve,
        {
          name: "kernel",
          group: `${data.names[k]}, by kernel`,
          kind: "line",
          style: "dashed",
          x: curve.x,
          y: curve.x.map(kernel),
        },
      ],
    );
  });
}

export function checkFit({ units, names, variable }: TwoSampleData, laws: TiltedLaw[], context: FitContext): void {
  const forLongTails = `If ${variable} has a long tail, give its logarithm as the option variable, and write the terms in that.`;
  laws.forEach(({ table }, k) => {
    const total = table[table.length - 1];
    const rough = `The density of group ${names[k]} integrates to ${total.toFixed(3)}: the tilt has a jump or a spike that quadrature misses. Use smooth terms, or a narrower support. ${forLongTails}`;
    if (!(Math.abs(total - 1) < MOST_LOST_MASS)) throw new FitError("rough-tilt", rough);
    if (Math.abs(total - 1) > 2e-3) context.warn("rough-tilt", rough);
    const size = units[k].length;
    const distance = sortedCopy(units[k]).reduce((most, u, i, sorted) => {
      const fitted = interpolateCdf(table, u);
      // Only the ends of a step count, since ties make it tall.
      const [isFirst, isLast] = [u !== sorted[i - 1], u !== sorted[i + 1]];
      return Math.max(most, isFirst ? i / size - fitted : 0, isLast ? fitted - (i + 1) / size : 0);
    }, 0);
    if (isPoorFit(distance, size)) {
      context.warn(
        "poor-fit",
        `The fitted distribution function of group ${names[k]} is up to ${distance.toFixed(3)} from its data's, more than chance explains. Try more terms, a higher degree or a narrower support. ${forLongTails}`,
      );
    }
  });
}
