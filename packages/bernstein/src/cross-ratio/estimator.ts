import { toArray } from "@estimand/core-linalg";
import {
  Frame,
  isCall,
  listedVariables,
  parseFormula,
  print,
  variablesOf,
  walk,
  type Expression,
  type Table,
} from "@estimand/formula";
import { quantileOfSorted, sortedCopy } from "@estimand/probability";
import {
  defineEstimator,
  formulaOption,
  InputError,
  levelOption,
  percent,
  probabilitiesOption,
  replicates,
  replicatesOption,
  simulatedData,
  subsetOption,
  timesOption,
  type FitContext,
} from "@estimand/registry";
import * as z from "zod";
import { marginOf, MOST_COPULA_DEGREE, type Pairs } from "./copula";
import { diagonalRows, surfacePlots, type GridAxis } from "./plots";
import { predictCrossRatio, predictOptions, type CrossRatioModel } from "./predict";
import { hazardRows, percentileIntervals, surfaceRows, waldIntervals, type Caution, type SurfaceRow } from "./rows";
import { simulator } from "./simulator";
import { asymptoticErrors, bootstrapSurface, smoothPairs, type Smoothing } from "./surface";
import { ruleOfThumb, TUNING_SAMPLES, tuneSmoothing, tuningErrors } from "./tuning";

const LIKE = "~ t1 + t2";
const DEFAULT_PROBABILITIES = Array.from({ length: 19 }, (_, k) => (k + 1) / 20);
const ADVISED_PAIRS = 300;
const MOST_POINTS = 250_000;
/** Points times bootstrap samples. */
const MOST_DRAWN = 50_000_000;

const bandwidth = z.number().positive();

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
  options: {
    formula: formulaOption(LIKE),
    degree: z
      .int()
      .min(1)
      .max(MOST_COPULA_DEGREE)
      .optional()
      .describe("Order of the Bernstein copula; from n by default"),
    bandwidth: z
      .union([bandwidth, z.array(bandwidth).length(2)])
      .optional()
      .describe("Of the normal kernel: one for both variables, or one each; from their spreads by default"),
    tuning: z
      .enum(["rule", "bootstrap"])
      .default("rule")
      .describe("Choose the degree and bandwidths by a rule of thumb, or by the least bootstrap error"),
    times1: timesOption("Values of the first variable to estimate at; its quantiles by default"),
    times2: timesOption("Values of the second variable to estimate at; its quantiles by default"),
    probabilities: probabilitiesOption("The quantiles to estimate at; 0.05, 0.1, ..., 0.95 by default"),
    direction: z
      .enum(["symmetric", "first", "second"])
      .default("symmetric")
      .describe("Whose hazards to take the ratio of; symmetric is the mean of both ratios"),
    margins: z
      .enum(["smoothed", "empirical"])
      .default("smoothed")
      .describe("The estimate of the conditioning variable's survival function"),
    variance: z.enum(["bootstrap", "asymptotic"]).default("bootstrap").describe("Where the intervals come from"),
    bootstrap: replicatesOption(200, "Bootstrap samples for the intervals; 0 for none"),
    level: levelOption,
    subset: subsetOption,
  },
  tasks: [bootstrapSurface, tuningErrors],
  example: {
    description: "Pairs whose dependence is strongest at early times",
    data: simulatedData("pairs.csv", simulator.designs.frank),
    options: { formula: "~ t1 + t2" },
  },
  simulator,

  *fit(table, options, context) {
    const { level, direction, margins, probabilities = DEFAULT_PROBABILITIES } = options;
    const variables = readVariables(options.formula, table);
    const frame = new Frame(table, variables, options);
    const [names, columns] = [
      variables.map((variable) => print(variable)),
      variables.map((variable) => frame.numbers(variable)),
    ];
    const pairs = columns.map(marginOf) as Pairs;
    const askedTimes = [options.times1, options.times2];
    const axes = askedTimes.map((asked, k) => gridAxis(names[k], columns[k], asked, probabilities));
    const grid = axes.map(({ times }) => times);
    const samples = options.variance === "bootstrap" ? options.bootstrap : 0;
    const points = grid[0].length * grid[1].length;
    if (points > MOST_POINTS || points * samples > MOST_DRAWN) {
      const limits = `the limits are ${MOST_POINTS} points, and ${MOST_DRAWN} points times bootstrap samples`;
      throw new InputError("limit", `The grid has ${points} points; ${limits}.`);
    }

    const rule = ruleOfThumb(columns);
    const given = typeof options.bandwidth === "number" ? [options.bandwidth, options.bandwidth] : options.bandwidth;
    const start: Smoothing = {
      degree: options.degree ?? rule.degree,
      bandwidths: given ?? rule.bandwidths,
      direction,
      margins,
    };
    checkPairs(pairs, names, start.degree, context);
    const fixed = { degree: options.degree !== undefined, bandwidths: given !== undefined };
    const tuned = options.tuning === "bootstrap" ? yield* tuneSmoothing(columns, start, fixed) : undefined;
    const smoothing = tuned?.chosen ?? start;

    const surface = smoothPairs(pairs, smoothing)(grid);
    const { values: draws } = yield* replicates(bootstrapSurface, { pairs, smoothing, grid }, samples);
    const errors = options.variance === "asymptotic" && asymptoticErrors(surface, frame.n, smoothing);
    const [intervals, hazardIntervals] = [surface.estimate, surface.givenEqual[0]].map((estimates, k) =>
      errors
        ? waldIntervals(estimates, errors[k], level)
        : percentileIntervals(
            draws.map((draw) => draw[k]),
            level,
          ),
    );
    const rows = surfaceRows(pairs, grid, surface, intervals);
    const isAsked = askedTimes.some(Boolean) || options.probabilities !== undefined;
    reportCautions(rows, isAsked, context);

    const { degree, bandwidths } = smoothing;
    const model: CrossRatioModel = { variables: names, columns: columns.map(toArray), smoothing };
    const source = errors
      ? "asymptotic, on the log scale"
      : `percentiles of ${draws.length} bootstrap samples of pairs`;
    const printed: Record<string, string> = askedTimes.some(Boolean)
      ? { surface: "Cross ratio" }
      : { diagonal: "Cross ratio at equal quantiles" };
    return {
      n: frame.n,
      dropped: frame.dropped,
      statistics: { degree, bandwidth1: bandwidths[0], bandwidth2: bandwidths[1] },
      tables: {
        surface: rows,
        diagonal: diagonalRows(rows, axes),
        hazards: hazardRows(rows, surface, hazardIntervals),
        ...(tuned && { tuning: tuned.path }),
      },
      plots: surfacePlots(rows, axes),
      display: {
        tables: printed,
        labels: {
          time1: names[0],
          time2: names[1],
          bandwidth1: `Bandwidth of ${names[0]}`,
          bandwidth2: `Bandwidth of ${names[1]}`,
        },
        methods:
          `The ${direction === "symmetric" ? "symmetrised " : ""}cross ratio of ${names.join(" and ")} was estimated from a Bernstein survival copula ` +
          `of order ${degree}, with normal kernels of bandwidth ${bandwidths.map((value) => Number(value.toPrecision(3))).join(" and ")}` +
          (tuned ? `, chosen on ${TUNING_SAMPLES} samples from a pilot copula.` : ".") +
          (intervals.length > 0
            ? ` Pointwise ${percent(level)} intervals are ${source}, and leave out the smoothing bias.`
            : ""),
      },
      model,
    };
  },

  predictOptions,
  predict: (fit, table, asked) => predictCrossRatio(fit.model, fit.options.level, table, asked),
});

function readVariables(source: string, table: Table): Expression[] {
  for (const variable of variablesOf(parseFormula(source, table, { like: LIKE }))) {
    walk(variable, (node) => {
      if (!isCall(node, "Surv")) return;
      throw new InputError(
        "censored-input",
        `The cross ratio needs both times fully observed, so it cannot take ${print(node)}. Leaving out censored pairs would bias it. If none is censored, write ${LIKE}.`,
      );
    });
  }
  return listedVariables(parseFormula(source, table, { like: LIKE, response: false }), LIKE, 2);
}

function gridAxis(name: string, column: Float64Array, asked: number[] | undefined, probabilities: number[]): GridAxis {
  const positions = [...new Set(asked ?? probabilities)].sort((a, b) => a - b);
  if (asked) return { name, label: name, times: positions, positions };
  const sorted = sortedCopy(column);
  return { name, label: `Quantile of ${name}`, times: positions.map((p) => quantileOfSorted(sorted, p)), positions };
}

function checkPairs(pairs: Pairs, names: string[], degree: number, context: FitContext): void {
  const n = pairs[0].codes.length;
  pairs.forEach(({ values }, k) => {
    if (values.length === 1)
      throw new InputError("constant-variable", `${names[k]} is ${values[0]} in every row, so it has no hazard.`);
    if (values.length < Math.min(degree, n / 2))
      context.warn(
        "few-values",
        `${names[k]} takes only ${values.length} distinct values, and the method is for continuous times.`,
      );
  });
  if (n < ADVISED_PAIRS)
    context.warn("small-sample", `There are ${n} pairs, and the estimate is rough with fewer than ${ADVISED_PAIRS}.`);
}

/** The default grid always reaches into the tail, so that is a fault only at points that the user asked for. */
function reportCautions(rows: SurfaceRow[], isAsked: boolean, context: FitContext): void {
  const findings: [Caution, string, string][] = [
    ["outside the data", "outside-data", "lie outside the range of the data, and have no estimate"],
    ["no data nearby", "empty-region", "have no data nearby, so their estimates mean little"],
    [
      "upper tail",
      "upper-tail",
      "lie in the upper tail, where the estimate is pulled to 1 whatever the truth; a higher degree reaches further",
    ],
  ];
  for (const [caution, code, finding] of findings) {
    const count = rows.filter((row) => row.caution === caution).length;
    if (count === 0) continue;
    const message = `${count} of the ${rows.length} points ${finding}.`;
    if (isAsked || caution !== "upper tail") context.warn(code, message);
    else context.note(message);
  }
}
