import { dot, extent, rowOf, sum, toArray, toRows } from "@estimand/core-linalg";
import { buildDesign, Frame, InputError, parseFormula, print, variablesOf, type Expression } from "@estimand/formula";
import { assignFolds, mean, summariseEach } from "@estimand/probability";
import {
  defineEstimator,
  drawnIndices,
  estimableCovariates,
  formulaOption,
  levelOption,
  percent,
  replicates,
  replicatesOption,
  subsetOption,
  waldCoefficient,
  type Row,
} from "@estimand/registry";
import * as z from "zod";
import { hitters } from "../data/datasets";
import { linkAt } from "./link";
import { predictPiecewise, scorePiecewise, type PiecewiseModel } from "./model";
import { regionPlots } from "./plots";
import { fewestRows, fitPartitions, type Settings } from "./regions";
import { bootstrapRegions, crossValidate } from "./resampling";
import { chooseByValidation, summariseCandidates } from "./selection";
import { simulator } from "./simulator";

const LIKE = "y ~ x1 + x2 + x3";
const BANDWIDTHS = [0.3, 0.5, 0.9];
const MOST_COLUMNS = 50;
const MOST_REGIONS = 10;
const UNSTABLE = 0.8;

/**
 * Regions found from the directions of local gradients, with one index and one smooth link in each.
 *
 * @throws InputError for too few rows. FitError where the regions asked for would be too small.
 * @example piecewiseSingleIndex(rows, { formula: "y ~ .", regions: 2 }).tables.regions
 */
export const piecewiseSingleIndex = defineEstimator({
  id: "piecewise-single-index",
  title: "Piecewise single-index regression",
  summary:
    "Finds subgroups that follow different rules. Rows are clustered by the direction of the regression's local gradient, and each region gets one readable index and one smooth curve. " +
    "With one region it is the single-index model.",
  citation:
    "Wang, T. (2013). Some approaches to nonlinear modeling and prediction. PhD thesis, National University of Singapore, chapter 1.",
  options: {
    formula: formulaOption(LIKE),
    regions: z
      .int()
      .min(1)
      .max(MOST_REGIONS)
      .optional()
      .describe("The number of regions; by default chosen from 1 to log n"),
    criterion: z
      .enum(["bic", "cv"])
      .default("cv")
      .describe("Choose the number of regions by BIC, or by cross-validating the whole procedure"),
    folds: z.int().min(0).max(100).default(5).describe("Folds of the cross-validation; 0 for none, with BIC"),
    bandwidth: z
      .number()
      .positive()
      .optional()
      .describe("Of the gradients, on standardised columns; by default the best of 0.3, 0.5 and 0.9"),
    linkBandwidth: z
      .number()
      .positive()
      .optional()
      .describe("Of the links, in standard deviations of the index; by default chosen in each region"),
    signed: z
      .boolean()
      .default(true)
      .describe("Tell opposite gradients apart; without it, a link that rises and falls stays one region"),
    neighbours: z.int().min(1).max(100).default(5).describe("The neighbours that vote on a new row's region"),
    bootstrap: replicatesOption(100, "Resamples for intervals, bands and the stability of labels"),
    level: levelOption,
    subset: subsetOption,
  },
  tasks: [crossValidate, bootstrapRegions],
  example: {
    description: "Baseball salaries follow different rules for junior and senior players; five outliers are left out",
    data: hitters,
    options: {
      formula: "log(sal87) ~ years + career_hits + hits86 + walks86 + homer86",
      subset: "!(player %in% c('Mike Schmidt', 'Terry Kennedy', 'Steve Sax', 'Jeffrey Leonard', 'Steve Balboni'))",
      regions: 2,
    },
  },
  simulator,

  *fit(table, options, context) {
    const { level, neighbours } = options;
    if (options.folds === 1) throw new InputError("bad-option", "Cross-validation needs two folds or more.", "folds");
    const formula = parseFormula(options.formula, table, { like: LIKE, response: true });
    const frame = new Frame(table, variablesOf(formula), options);
    const { n } = frame;
    const response = print(formula.response as Expression);
    const y = frame.numbers(formula.response as Expression);
    const design = buildDesign(frame, formula, { intercept: "absorbed" });
    if (design.names.length > MOST_COLUMNS)
      throw new InputError(
        "limit",
        `The model has ${design.names.length} columns; the limit is ${MOST_COLUMNS}. Is one of them an identifier?`,
      );
    const fewest = 2 * fewestRows(design.names.length);
    if (n < fewest)
      throw new InputError(
        "too-few-rows",
        `Too few rows: ${design.names.length} columns need at least ${fewest}, and there are ${n}.`,
      );
    if (extent(y)[0] === extent(y)[1])
      throw new InputError("constant-response", `${response} is the same in every row.`);
    const { x, kept, center, scale } = estimableCovariates(design, context);
    if (kept.length === 0) throw new InputError("no-covariates", `The model needs a column that varies, like ${LIKE}.`);
    const names = kept.map((j) => design.names[j]);
    const sample = { x, y };

    const most = Math.min(MOST_REGIONS, Math.floor(Math.log(n)));
    const settings: Settings = {
      counts: options.regions ? [options.regions] : Array.from({ length: most }, (_, k) => k + 1),
      bandwidths: options.bandwidth ? [options.bandwidth] : BANDWIDTHS,
      linkBandwidth: options.linkBandwidth,
      signed: options.signed,
      neighbours,
    };
    const candidates = fitPartitions(sample, settings, context.random, (done, total) =>
      context.progress("gradients", done, total),
    );
    const folds = Math.min(options.folds, n);
    const validated = yield* replicates(
      crossValidate,
      { sample, settings, folds: assignFolds(n, folds || 1, context.random) },
      folds,
    );
    const selection = summariseCandidates(candidates, validated.values);
    const byValidation = options.criterion === "cv" && selection.some(({ cvMse }) => !Number.isNaN(cvMse));
    const choice = byValidation
      ? chooseByValidation(selection)
      : selection.reduce((best, { bic }, k) => (bic < selection[best].bic ? k : best), 0);
    const partition = candidates[choice];
    const { regions, labels, field } = partition;
    const { cvMse } = selection[choice];
    if (!options.regions && regions.length === most)
      context.warn(
        "on-boundary",
        `${most} regions, the most tried, were chosen. The surface may bend smoothly rather than in pieces.`,
      );
    if (cvMse > selection[0].cvMse)
      context.warn(
        "no-better-than-one",
        `${regions.length} regions predict held-out rows worse than one does, so the partition may be an artefact.`,
      );

    const watched = Int32Array.from(drawnIndices(n));
    // Repeated rows would fool the leave-one-out choice, so resamples keep the bandwidths.
    const held = {
      ...settings,
      counts: [regions.length],
      bandwidths: [partition.bandwidth],
      linkBandwidth: regions[0].bandwidth,
    };
    const { values: draws } = yield* replicates(
      bootstrapRegions,
      { sample, settings: held, labels, regions, watched },
      options.bootstrap,
    );
    const summaries = (part: "direction" | "link"): ReturnType<typeof summariseEach>[] | undefined =>
      draws.length > 1
        ? regions.map((_, g) =>
            summariseEach(
              draws.map((draw) => draw.regions[g][part]),
              level,
            ),
          )
        : undefined;
    const loadings = summaries("direction");
    const coefficients = regions.map(({ direction }, g) =>
      names.map((name, j) => {
        const row = waldCoefficient(
          regions.length > 1 ? `region ${g + 1}: ${name}` : name,
          direction[j],
          loadings?.[g][j].sd || NaN,
          level,
        );
        return { ...row, lower: Math.max(-1, row.lower), upper: Math.min(1, row.upper) };
      }),
    );
    const stability = new Map(Array.from(watched, (row, k) => [row, mean(draws.map((draw) => draw.kept[k]))]));
    const meanStability = mean([...stability.values()]);
    if (meanStability < UNSTABLE)
      context.warn(
        "unstable-regions",
        `Rows keep their region in only ${percent(Number(meanStability.toFixed(2)))} of resamples, so the partition is poorly determined.`,
      );

    // Labels were chosen with the response, so errors within regions are too small by what cross-validation shows.
    const optimism = Math.max(1, cvMse / partition.leftOut || 1);
    const model: PiecewiseModel = {
      response,
      recipe: design.recipe,
      kept,
      center: toArray(center),
      scale: toArray(scale),
      regions: regions.map(({ direction, link, leftOut, size }) => ({
        direction: toArray(direction),
        link,
        sigma: Math.sqrt((optimism * leftOut) / size),
      })),
      basis: toRows(field.basis),
      anchors: toRows(partition.anchors),
      anchorLabels: toArray(partition.anchorLabels),
      neighbours,
    };
    const tables: Record<string, Row[]> = {
      regions: regions.map(({ size, bandwidth, squares }, g) => ({
        region: g + 1,
        rows: size,
        linkBandwidth: bandwidth,
        mse: squares / size,
      })),
      selection,
      indices: regions.flatMap(({ direction }, g) =>
        names.map((term, j) => ({ region: g + 1, term, standardised: direction[j], perUnit: direction[j] / scale[j] })),
      ),
      eigenvalues: Array.from(field.eigenvalues, (eigenvalue, k) => ({
        direction: k + 1,
        eigenvalue,
        share: eigenvalue / sum(field.eigenvalues),
      })),
      directions: toRows(field.basis).flatMap((row, j) =>
        row.map((loading, k) => ({ direction: k + 1, term: names[j], loading })),
      ),
      gradients: toRows(field.gradients).flatMap((slopes, k) =>
        slopes.map((gradient, j) => ({ row: frame.rows[partition.anchorRows[k]] + 1, term: names[j], gradient })),
      ),
      memberships: Array.from(labels, (g, i) => {
        const index = dot(rowOf(x, i), regions[g].direction);
        return {
          row: frame.rows[i] + 1,
          region: g + 1,
          index,
          fit: linkAt(regions[g].link, index),
          stability: stability.get(i) ?? NaN,
        };
      }),
    };
    const chosen = options.regions
      ? ""
      : `, a number chosen by ${byValidation ? `${folds}-fold cross-validation` : "BIC"}`;
    const intervals =
      draws.length > 1
        ? ` ${percent(level)} intervals come from ${draws.length} bootstrap resamples of the whole fit, given the number of regions and the bandwidths; they leave out the smoother's bias, and can be too narrow.`
        : "";
    return {
      n,
      dropped: frame.dropped,
      coefficients: coefficients.flat(),
      statistics: {
        regions: regions.length,
        mse: partition.mse,
        ...(folds > 0 && { cvMse }),
        bic: partition.bic,
        bandwidth: partition.bandwidth,
        dimension: field.basis.cols,
        ...(draws.length > 0 && regions.length > 1 && { stability: meanStability }),
      },
      tables,
      plots: regionPlots(sample, partition, names, response, coefficients, summaries("link"), level),
      display: {
        tables: { regions: "Regions", ...(selection.length > 1 && { selection: "Choice of the number of regions" }) },
        labels: {
          mse: "Mean squared residual",
          cvMse: "Cross-validated error",
          leftOutMse: "Leave-one-out error",
          dimension: "Dimension of the gradients",
          stability: "Share of labels kept in resamples",
        },
        methods: `${response} was fitted by a piecewise single-index model with ${regions.length} region${regions.length > 1 ? "s" : ""}${chosen}. Indices are unit vectors on the standardised columns, from outer products of gradients, and links are local linear.${intervals}`,
      },
      model,
    };
  },

  predict: (fit, table) => predictPiecewise(fit.model, table, fit.options.level),
  score: (fit, table) => scorePiecewise(fit.model, table, fit.options.level),
});
