import { declareOutputs, defineEstimator, simulatedData } from "@estimand/registry";
import { checkCautions, checkPairs } from "./checks";
import { crossRatioFindings } from "./findings";
import { options } from "./options";
import type { CrossRatioOutputs } from "./outputs";
import { predictCrossRatio, predictOptions } from "./predict";
import { readPairs } from "./read";
import { surfaceRows } from "./rows";
import { simulator } from "./simulator";
import { bootstrapSurface, solveSurface } from "./solve";
import { tuneSmoothing, tuningErrors } from "./tuning";

/**
 * Clayton's cross ratio, a map of local dependence, from the Bernstein survival copula (Abrams et al. 2019).
 *
 * @throws InputError for censored times, or a variable with a single value.
 * @example crossRatio(rows, { formula: "~ t1 + t2", times1: [2], times2: [2.5] }).tables.surface[0].estimate
 */
export const crossRatio = defineEstimator({
  id: "cross-ratio",
  title: "Cross ratio surface",
  summary:
    "Maps where two fully observed times depend on each other, with no copula family assumed. The cross ratio is the " +
    "hazard of one given that the other has just occurred, over its hazard given that the other has not: 1 means no local dependence.",
  citation:
    "Abrams, S., Janssen, P., Swanepoel, J. and Veraverbeke, N. (2019). Nonparametric estimation of the cross ratio function. " +
    "Annals of the Institute of Statistical Mathematics, doi 10.1007/s10463-019-00709-3.",
  options,
  outputs: declareOutputs<CrossRatioOutputs>(),
  tasks: [bootstrapSurface, tuningErrors],
  example: {
    description: "Pairs whose dependence is strongest at early times",
    data: simulatedData("pairs.csv", simulator.designs.frank),
    options: { formula: "~ t1 + t2" },
  },
  simulator,

  *fit(table, options, context) {
    const data = readPairs(table, options);
    const { columns, pairs, grid, start, fixed } = data;
    checkPairs(data, context);
    const tuned = options.tuning === "bootstrap" ? yield* tuneSmoothing(columns, start, fixed) : undefined;
    const solution = yield* solveSurface({ pairs, smoothing: tuned?.chosen ?? start, grid }, options);
    const rows = surfaceRows(pairs, grid, solution.surface, solution.intervals[0]);
    checkCautions(rows, options, context);
    return crossRatioFindings({ ...data, ...solution, rows, tuning: tuned?.path }, options);
  },

  predictOptions,
  predict: (fit, table, asked) => predictCrossRatio(fit.model, fit.options.level, table, asked),
});
