import { listedVariables, parseFormula, type Frame, type Table } from "@estimand/formula";
import { check, rowsUsed } from "@estimand/modelling";
import { autocorrelations, ljungBoxPath, monteCarloP, sample } from "@estimand/probability";
import {
  chiSquaredTest,
  declareOutputs,
  renamed,
  defineEstimator,
  defineTask,
  formulaOption,
  levelOption,
  replicates,
  replicatesOption,
  type FindingsOf,
  type FitContext,
  type OptionsOut,
} from "@estimand/registry";
import * as z from "zod";
import { brainRegions } from "../data/datasets";
import { differenceOption, rowOptions } from "../engine/series/options";
import {
  adaptiveNeyman,
  autocorrelationPlot,
  defaultTestLags,
  FEWEST_TEST_LAGS,
  portmanteau,
  type Portmanteau,
} from "../engine/series/portmanteau";
import { differenced, expectLength, expectVaries, readSeries, variableName } from "../engine/series/read";
import { simulator } from "./simulator";

const LIKE = "~ y";
/** A longer series is not shuffled: its scaled autocorrelations are as good as independent normals. */
const LONGEST_SHUFFLED = 5000;

const nullDraw = defineTask("null", ({ values, lags }: { values?: Float64Array; lags: number }) => (_, random) => {
  if (values)
    return adaptiveNeyman(ljungBoxPath(autocorrelations(random.shuffle(values.slice()), lags), values.length));
  let total = 0;
  return adaptiveNeyman(sample(lags, () => (total += random.normal() ** 2)));
});

const options = {
  formula: formulaOption(LIKE),
  maxLag: z
    .int()
    .min(FEWEST_TEST_LAGS)
    .max(1000)
    .optional()
    .describe("Lags to test; 20, or a quarter of a short series"),
  fitdf: z.int().min(0).default(0).describe("Degrees of freedom to take off Ljung-Box: p + q for ARMA residuals"),
  difference: differenceOption,
  nullDraws: renamed(
    "bootstrap",
    replicatesOption(1999, "Null draws for the adaptive Neyman p-value; 0 leaves only its rough limit"),
  ),
  level: levelOption,
  ...rowOptions,
};

type Options = OptionsOut<typeof options>;

export interface WhiteNoiseOutputs {
  statistics: { maxLag: number };
  tables: {
    /** With Ljung and Box's test up to each lag. */
    autocorrelations: { lag: number; autocorrelation: number; ljungBox: number; pValue: number }[];
  };
}

interface Series {
  frame: Frame;
  name: string;
  values: Float64Array;
  lags: number;
}

function readValues(table: Table, options: Options, context: FitContext): Series {
  const [variable] = listedVariables(parseFormula(options.formula, table, { like: LIKE, response: false }), LIKE, 1);
  const { frame } = readSeries(table, [variable], options, context);
  const source = frame.numbers(variable);
  const values = differenced(source, options.difference);
  const name = variableName(variable);
  const n = values.length;
  const lags = options.maxLag ?? defaultTestLags(n);
  expectLength(n, Math.max(8, lags + 2), `a test of ${lags} lags`);
  expectVaries(values, name, source);
  check(context, "enough values for the lags", lags <= n / 2, {
    code: "many-lags",
    message: `${lags} lags of ${n} values are too many for the limiting laws. Lower maxLag.`,
  });
  return { frame, name, values, lags };
}

function findingsOf(
  { frame, name, lags }: Series,
  tested: Portmanteau,
  draws: number[],
  options: Options,
): FindingsOf<WhiteNoiseOutputs, object> {
  const { n, correlations, path } = tested;
  const [ljungBox, limit] = tested.tests;

  const simulated = { ...limit, name: "adaptive Neyman", pValue: monteCarloP(limit.statistic, draws) };
  const source = n <= LONGEST_SHUFFLED ? "permutations of the series" : "draws from its large-sample law";
  const reference = options.nullDraws > 0 ? `${options.nullDraws} ${source}` : "its Gumbel limit";
  return {
    ...rowsUsed(frame),
    n,
    leadingRows: frame.n - n,
    statistics: { maxLag: lags },
    tests: options.nullDraws > 0 ? [ljungBox, simulated, limit] : [ljungBox, limit],
    tables: {
      autocorrelations: Array.from(correlations, (autocorrelation, k) => ({
        lag: k + 1,
        autocorrelation,
        ljungBox: path[k],
        pValue: chiSquaredTest("", path[k], k + 1 - options.fitdf).pValue,
      })),
    },
    plots: [autocorrelationPlot(`Autocorrelations of ${name}`, tested, options.level)],
    display: {
      labels: { maxLag: "Lags tested" },
      methods: `The first ${lags} autocorrelations of ${name}${options.difference > 0 ? ` (differences of order ${options.difference})` : ""} were tested by the Ljung-Box test on ${ljungBox.df} degrees of freedom, and by the adaptive Neyman test referred to ${reference}.`,
    },
    model: {},
  };
}

/**
 * The Ljung-Box and adaptive Neyman tests that a series is white noise.
 *
 * @example whiteNoiseTest(rows, { formula: "~ y" }).tests[0].pValue
 */
export const whiteNoiseTest = defineEstimator({
  id: "white-noise-test",
  title: "Tests for white noise",
  summary:
    "Asks whether a series, or a model's residuals, has any autocorrelation. " +
    "The Ljung-Box test sums a fixed number of squared autocorrelations; the adaptive Neyman test chooses the number, and so has more power where the first few lags carry the dependence.",
  citation:
    "Ljung and Box (1978), Biometrika 65, 297-303; Fan (1996), Journal of the American Statistical Association 91, 674-688; Wang (2013), PhD thesis, National University of Singapore",
  options,
  outputs: declareOutputs<WhiteNoiseOutputs>(),
  example: {
    description: "Whether the changes in a brain region's signal are white noise",
    data: brainRegions,
    options: { formula: "~ LPCC", difference: 1 },
  },
  simulator,
  tasks: [nullDraw],

  *fit(table, options, context) {
    const series = readValues(table, options, context);
    const { values, lags } = series;
    const tested = portmanteau(values, lags, options.fitdf);
    const state = { values: values.length <= LONGEST_SHUFFLED ? values : undefined, lags };
    const { values: draws } = yield* replicates(nullDraw, state, options.nullDraws);
    return findingsOf(series, tested, draws, options);
  },
});
