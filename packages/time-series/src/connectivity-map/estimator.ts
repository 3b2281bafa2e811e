import { addScaled, fromColumns, sum } from "@estimand/core-linalg";
import { benjaminiHochberg, holm } from "@estimand/probability";
import { defineEstimator, formulaOption, percent, replicates, type FitContext } from "@estimand/registry";
import * as z from "zod";
import { brainRegions } from "../data/datasets";
import { autocorrelations } from "../series/correlation";
import { chooseMaxLag, crossVariance, expectDistinctProducts, MOST_UNDERSTATEMENT, spreadOf } from "../spectra/inputs";
import {
  CALIBRATION_NAMES,
  calibrationOption,
  describePreparation,
  productsOption,
  spectrumOptions,
  ZHANG,
} from "../spectra/options";
import { inputTask, type InputTests } from "./pairs";
import { LIKE, readPanels } from "./panels";
import { isCounted, KINDS, plotsOf, tablesOf, type Family, type GroupMap } from "./presentation";
import { simulator } from "./simulator";

const ADJUSTMENTS = {
  holm: { adjust: holm, name: "Holm's adjustment" },
  "benjamini-hochberg": { adjust: benjaminiHochberg, name: "Benjamini and Hochberg's adjustment" },
  none: { adjust: (pValues: number[]): number[] => pValues, name: "no adjustment" },
};

function familyOf(byInput: InputTests[], kind: number, adjust: (pValues: number[]) => number[]): Family {
  const p = byInput.length;
  const counted = (cell: number): number => (isCounted(kind, cell, p) ? cell : (cell % p) * p + Math.floor(cell / p));
  const gather = (field: keyof InputTests): number[] =>
    Array.from({ length: p * p }, (_, cell) => byInput[Math.floor(counted(cell) / p)][field][counted(cell) % p]);
  const pValues = gather("pValue");
  const adjusted = adjust(pValues.map((value, cell) => (isCounted(kind, cell, p) ? value : NaN)));
  return { z: gather("z"), pValues, adjusted: adjusted.map((_, cell) => adjusted[counted(cell)]) };
}

function doubtPersistence(columns: Float64Array[], maxLag: number, context: FitContext): void {
  const [n, p] = [columns[0].length, columns.length];
  const reach = Math.min(Math.floor(n / 4), Math.max(24, 2 * maxLag));
  const memories = columns.map((column) => autocorrelations(column, reach));
  const total = memories.reduce<Float64Array>((all, memory) => addScaled(all, 1, memory), new Float64Array(reach));
  const others = memories.map((memory) => total.map((value, k) => (value - memory[k]) / (p - 1)));
  const meanOverPairs = (window?: number): number =>
    sum(memories.map((memory, j) => crossVariance(memory, others[j], window))) / p;
  const noise = (4 * Math.sqrt(reach)) / n / Math.sqrt((p * (p - 1)) / 2);
  if (meanOverPairs() - noise > MOST_UNDERSTATEMENT * meanOverPairs(maxLag))
    context.warn(
      "persistent-series",
      `The series stay autocorrelated past the window of ${maxLag} lags, so the p-values are too small. Use prewhiten, or raise maxLag.`,
    );
}

/**
 * Linear and quadratic coupling between every ordered pair of series (Zhang 2024), with multiplicity control.
 *
 * @example connectivityMap(rows, { formula: "~ .", prewhiten: 2 }).tables.pairs
 */
export const connectivityMap = defineEstimator({
  id: "connectivity-map",
  title: "Connectivity map",
  summary:
    "Tests every pair of series, such as brain regions, for linear coupling at any lag, and then for quadratic coupling through lagged products of the input. " +
    "It controls for the number of tests, averages over subjects, and sets two groups' maps side by side.",
  citation: ZHANG,
  options: {
    formula: formulaOption(LIKE),
    quadratic: z.boolean().default(true).describe("Test for quadratic coupling too"),
    products: productsOption
      .default([0, 1, 2, 3, 4])
      .describe("The lags u of the products x(t) x(t+u) that are tested jointly"),
    multiplicity: z
      .enum(["holm", "benjamini-hochberg", "none"])
      .default("holm")
      .describe("Control the chance of any false connection, their expected share, or neither"),
    subject: z.string().optional().describe("A column of subjects, whose series are averaged time by time"),
    group: z.string().optional().describe("A column of two groups, each of which gets a map"),
    skip: z.int().min(0).default(0).describe("Values to drop from the start of each series, after differencing"),
    calibration: calibrationOption("three-moment"),
    ...spectrumOptions,
  },
  example: {
    description: "Connections among 14 regions of the left half of a brain",
    data: brainRegions,
    options: {
      formula:
        "~ LCau + LPut + LThal + LFpol + LAng + LSupraM + LMTG + LHip + LPostPHG + APHG + LAmy + LParaCing + LPCC + LPrec",
      prewhiten: 2,
    },
  },
  simulator,
  tasks: [inputTask],

  *fit(table, options, context) {
    const { divisor, standardise, calibration } = options;
    const products = options.quadratic ? options.products : [];
    expectDistinctProducts(products);
    const { names, panels, dropped } = readPanels(table, options, context);
    const lengths = panels.map(({ columns }) => columns[0].length);
    const maxLag = chooseMaxLag(Math.min(...lengths) - Math.max(0, ...products), options.maxLag);
    const [p, size] = [names.length, 1 - options.level];
    const { adjust, name: adjustment } = ADJUSTMENTS[options.multiplicity];

    const maps: GroupMap[] = [];
    for (const { group, columns } of panels) {
      doubtPersistence(columns, maxLag, context);
      // No test depends on a series' own units, and products of unscaled ones could overflow.
      const series = fromColumns(
        columns.map((column) => addScaled(new Float64Array(column.length), 1 / spreadOf(column), column)),
      );
      const { values } = yield* replicates(
        inputTask,
        { series, products, maxLag, divisor, standardise, calibration, size },
        p,
      );
      const families = values[0].map((_, kind) =>
        familyOf(
          values.map((tests) => tests[kind]),
          kind,
          adjust,
        ),
      );
      const untested = families[families.length - 1].pValues.filter(Number.isNaN).length - p;
      if (untested > 0)
        context.warn(
          "indefinite-spectrum",
          `${untested} ordered pairs${group && ` of ${group}`} lack a test, because a spectrum is not positive. The divisor n avoids that.`,
        );
      maps.push({ group, families });
    }
    const connections = maps[0].families.map((_, kind) => [
      `${KINDS[kind]}Connections`,
      sum(
        maps.map(
          ({ families }) =>
            families[kind].adjusted.filter((value, cell) => value <= size && isCounted(kind, cell, p)).length,
        ),
      ),
    ]);
    return {
      n: sum(lengths),
      dropped,
      statistics: { series: p, ...Object.fromEntries(connections), maxLag },
      tables: tablesOf(names, maps, size),
      plots: plotsOf(names, maps, size),
      display: {
        tables: {
          linear: "The strongest linear connections",
          quadratic: "The strongest quadratic connections",
          agreement: "Pairs by group",
        },
        labels: { maxLag: "Lag window M", pAdjusted: "Adjusted p" },
        methods:
          `Each pair of ${p} series${options.subject === undefined ? "" : ", averaged over subjects,"} was tested for linear coupling by residual spectra from a Parzen window of ${maxLag} lags${describePreparation(options)}. ` +
          (options.quadratic
            ? `Each ordered pair was then tested for quadratic coupling through the input's products at lags ${products.join(", ")}, given the input where the linear test rejected. `
            : "") +
          `The statistics were referred to ${CALIBRATION_NAMES[calibration]}, at the ${percent(size)} level with ${adjustment} in each family.`,
      },
      model: { series: names },
    };
  },
});
