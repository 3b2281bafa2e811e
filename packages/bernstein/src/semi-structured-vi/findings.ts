import { dot } from "@estimand/core-linalg";
import { INTERCEPT, listSome, print } from "@estimand/formula";
import { rowsUsed } from "@estimand/modelling";
import { mean } from "@estimand/probability";
import { percent, presentPosterior, type FindingsOf, type FitContext } from "@estimand/registry";
import { FLOW_LABELS, type Verdict } from "../engine/flow/checks";
import type { SemiOptions } from "./options";
import type { SemiOutputs } from "./outputs";
import type { SemiStructuredModel } from "./predict";
import type { Outcomes } from "./read";
import type { CrossFit } from "./solve";

const NETWORK = "(Network)";

type Fitted = Outcomes & CrossFit & { verdict: Verdict };

/** The draws of the intercept, the network's coefficient and each column of the design, in the data's units. */
function termDraws({ covariates: { kept, center, scale }, linear, intercept, verdict }: Fitted): Float64Array[] {
  const each = (of: (draw: Float64Array) => number): Float64Array => Float64Array.from(verdict.draws, of);
  const shifts = center.map((value, j) => value / scale[j]);
  const places = linear.names.map((_, column) => kept.indexOf(column));
  return [
    each((draw) => intercept + (draw[kept.length] ?? 0) - dot(shifts, draw)),
    each((draw) => 1 + (draw[kept.length + 1] ?? NaN)),
    ...places.map((j) => each((draw) => (j < 0 ? NaN : draw[j] / scale[j]))),
  ];
}

export function semiFindings(
  fitted: Fitted,
  options: SemiOptions,
  context: FitContext,
): FindingsOf<SemiOutputs, SemiStructuredModel> {
  const { response, levels, linear, nonlinear, scaling, architecture, networks, verdict } = fitted;
  const terms = [INTERCEPT, NETWORK, ...linear.names];
  const posterior = presentPosterior(terms, termDraws(fitted), options.level, options.draws);
  const slopes = [...terms.keys()].slice(2);
  const recalibrated = fitted.isSilent ? [0] : [0, 1];
  const shown = options.recalibrate ? [...slopes, ...recalibrated] : slopes;
  const oddsRatios = slopes.map((j) => ({
    term: terms[j],
    oddsRatio: Math.exp(posterior.tables.posterior[j].median),
    lower: Math.exp(posterior.coefficients[j].lower),
    upper: Math.exp(posterior.coefficients[j].upper),
  }));
  const epochs = mean(networks.map((network) => network.epochs));
  const settled = networks.every(({ stopped }) => stopped);
  const unsettled = `A network was still improving after ${options.epochs} epochs, so the adjustment is incomplete. Allow more.`;
  if (!settled) context.warn("not-converged", unsettled);
  return {
    ...rowsUsed(fitted.frame),
    coefficients: shown.map((j) => posterior.coefficients[j]),
    covariance: shown.map((j) => shown.map((k) => posterior.covariance[j][k])),
    termLabels: { [NETWORK]: "Network" },
    statistics: { epochs, paretoK: verdict.measured[0].paretoK, ...verdict.statistics },
    tables: { ...posterior.tables, oddsRatios },
    plots: posterior.plots,
    convergence: { converged: settled && verdict.convergence.converged, iterations: options.steps },
    display: {
      tables: { oddsRatios: "Posterior median odds ratios" },
      labels: { ...FLOW_LABELS },
      methods:
        `The log odds of ${print(response)} were modelled as linear in ${listSome(linear.names)}, plus a ${options.image ? "convolutional " : ""}network of ${nonlinear.x.cols} inputs, ` +
        `cross-fitted in ${options.folds} folds. Given the network, the coefficients' posterior under normal priors was approximated by a Bernstein flow. ` +
        `${verdict.methods} Intervals are equal-tailed, at ${percent(options.level)}.`,
    },
    model: {
      response: print(response),
      ...(levels && { levels }),
      linear: linear.recipe,
      terms,
      nonlinear: nonlinear.recipe,
      scaling,
      architecture,
      networks: networks.map((network) => network.weights),
      level: mean(networks.map((network) => network.level)),
    },
  };
}
