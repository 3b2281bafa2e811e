import {
  componentRows,
  densityLine,
  densityPlot,
  freeComponents,
  quantileRows,
  type reportDegree,
} from "@estimand/bernstein/engine";
import { columnOf, diagonalOf, fromRows, inverseOrNaN, matrix, toRows, type Matrix } from "@estimand/core-linalg";
import { INTERCEPT, listSome } from "@estimand/formula";
import { rowsUsed, sentences } from "@estimand/modelling";
import { histogram, kernelDensity, silvermanBandwidth } from "@estimand/probability";
import {
  covarianceOfDraws,
  drawColumns,
  percent,
  waldCoefficient,
  type Coefficient,
  type FindingsOf,
  type FitContext,
  type Layer,
  type Plot,
} from "@estimand/registry";
import { sharesOf } from "../engine/tilts/likelihood";
import { unstandardise } from "../engine/tilts/pooled";
import { fixedSizeCovariance } from "../engine/tilts/solve";
import { checkFit } from "./checks";
import type { TwoSampleOptions } from "./options";
import type { TwoSampleOutputs } from "./outputs";
import { lawsOf, type Mixture, type TiltedLaw, type TwoSampleModel } from "./predict";
import type { TwoSampleData } from "./read";
import { mixtureOf, type Solution } from "./solve";

const ROLES = ["control", "case"] as const;

type Fitted = TwoSampleData &
  Solution & { draws: Mixture[]; bandDegree: number; path: ReturnType<typeof reportDegree> };

/** From an inverse information. */
function informedCovariance({ logistic: { fit, pooled } }: Fitted, inverse: Matrix = fit.inverse): Matrix {
  return fixedSizeCovariance(inverse, fit.parameters, pooled.sizes);
}

/** Of the standardised coefficients. Those that were given have none. */
function covarianceOf(fitted: Fitted): Matrix | undefined {
  const { held, draws, search } = fitted;
  if (held) return held === "logistic" ? informedCovariance(fitted) : undefined;
  if (draws.length > 1) return fromRows(covarianceOfDraws(drawColumns(draws.map(({ alpha }) => alpha))));
  return search.chosen.information && informedCovariance(fitted, inverseOrNaN(search.chosen.information));
}

/** Always of case against control, whichever is the baseline. */
function coefficientsOf(
  fitted: Fitted,
  alpha: Float64Array,
  covariance: Matrix | undefined,
  level: number,
): { coefficients: Coefficient[]; covariance: number[][] } {
  const { logistic, scaling, labels, baseline } = fitted;
  const unknown = matrix(alpha.length, alpha.length, new Float64Array(alpha.length ** 2).fill(NaN));
  const found = unstandardise(logistic.fit.parameters, alpha, covariance ?? unknown, scaling);
  const errors = diagonalOf(found.covariance).map(Math.sqrt);
  const coefficients = [INTERCEPT, ...labels].map((term, j) =>
    waldCoefficient(term, (1 - 2 * baseline) * found.estimates[j], errors[j], level),
  );
  return { coefficients, covariance: toRows(found.covariance) };
}

function samplePlots(fitted: Fitted, laws: TiltedLaw[], level: number): Plot[] {
  const { values, names, variable, baseline, logistic } = fitted;
  // The logistic fit has the baseline's rows and column first.
  const shares = sharesOf(logistic.pooled, logistic.fit);
  const pooled = Float64Array.from([...values[baseline], ...values[1 - baseline]]);
  const band = fitted.draws.length > 0 ? `, with a pointwise ${percent(level)} bootstrap band,` : "";
  const caption = `The fitted density${band} over a histogram of this group. The dashed line is the kernel estimate of Qin and Zhang (2005) under the same tilt.`;
  return laws.map((law, k) => {
    const curve = densityLine((x) => law.density(x), fitted.tilt.support, names[k]);
    const { x } = curve;
    const y = x.map(kernelDensity(pooled, silvermanBandwidth(values[k]), columnOf(shares, Number(k !== baseline))));
    const kernel: Layer = { name: "kernel", group: `${names[k]}, by kernel`, kind: "line", style: "dashed", x, y };
    const heading = { id: ROLES[k], label: variable, sample: `group ${names[k]}`, caption };
    return densityPlot(heading, histogram(values[k]), [curve, kernel]);
  });
}

function methodsOf(fitted: Fitted, { fixed, resample, level }: TwoSampleOptions): string {
  const { variable, tilt, names, labels, baseline, draws } = fitted;
  const source = resample === "cases" ? "each group's rows" : "the fitted densities";
  return sentences(
    `The densities of ${variable} on [${tilt.support.join(", ")}] were estimated by maximum approximate Bernstein likelihood, with the log ratio of`,
    `group ${names[1]} to group ${names[0]} linear in ${listSome(labels)}, and group ${names[baseline]} as the baseline.`,
    fixed && `The coefficients were held at ${fixed === "logistic" ? "those of logistic regression" : "given values"}.`,
    fitted.path.methods,
    draws.length > 0 &&
      `${fixed ? "Pointwise" : "Errors and pointwise"} ${percent(level)} bands come from ${draws.length} bootstrap samples of ${source}, refitted at degree ${fitted.bandDegree}.`,
  );
}

export function twoSampleFindings(
  fitted: Fitted,
  options: TwoSampleOptions,
  context: FitContext,
): FindingsOf<TwoSampleOutputs, TwoSampleModel> {
  const { variable, names, values, baseline, tilt, draws, path } = fitted;
  const { level, fixed, resample } = options;
  const fit = fitted.search.chosen;
  if (!fixed && (draws.length < 2 || resample === "parametric"))
    context.note(
      "These errors take the degree as known and the polynomial as exact, so they tend to be too small. Compare the logistic ones.",
    );
  const model: TwoSampleModel = { variable, samples: names, baseline, tilt, ...mixtureOf(fit), draws };
  const laws = lawsOf(model, level);
  checkFit(fitted, [...laws.values()], context);
  const freeCount = freeComponents(fit.degree, fitted.ends).length - 1 + (Array.isArray(fixed) ? 0 : tilt.terms.length);
  const logistic = coefficientsOf(fitted, fitted.logistic.fit.theta, informedCovariance(fitted), level);
  return {
    ...rowsUsed(fitted.frame),
    ...coefficientsOf(fitted, fit.alpha, covarianceOf(fitted), level),
    termLabels: fitted.termLabels,
    statistics: { degree: fit.degree, logLik: fit.logLik, aic: 2 * (freeCount - fit.logLik) },
    tables: {
      logistic: logistic.coefficients.map(({ statistic, ...row }) => row),
      samples: names.map((sample, k) => ({ sample, role: ROLES[k], n: values[k].length, baseline: k === baseline })),
      quantiles: [...laws].flatMap(([sample, law]) =>
        quantileRows(law, [0.25, 0.5, 0.75]).map((row) => ({ sample, ...row })),
      ),
      components: componentRows(model.weights),
      ...path.tables,
    },
    plots: [...samplePlots(fitted, [...laws.values()], level), ...path.plots],
    convergence: { converged: fit.converged, iterations: fit.iterations },
    display: {
      tables: { logistic: "By logistic regression", samples: "Groups", quantiles: `Quantiles of ${variable}` },
      methods: methodsOf(fitted, options),
    },
    model,
  };
}
