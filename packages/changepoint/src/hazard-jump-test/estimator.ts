import { sum } from "@estimand/core-linalg";
import { gammaQuantile } from "@estimand/probability";
import {
  defineEstimator,
  formulaOption,
  InputError,
  replicatesOption,
  type Coefficient,
  type OptionsOut,
} from "@estimand/registry";
import * as z from "zod";
import { stanford2 } from "../data/datasets";
import { hazardFindings, predictHazard, predictOptions, timeScaleOf, type HazardModel } from "../engine/hazard/findings";
import {
  bootstrapIntervals,
  calibrate,
  checkLocation,
  isKnown,
  noteConditional,
  refitTask,
  withoutTest,
} from "../engine/hazard/inference";
import { lawOfTail } from "../engine/search/null-law";
import { CITATION, minEventsOption, searchOptions, weibullShapeOption } from "../engine/hazard/options";
import { ONE_SAMPLE, readOneSample, type HazardData } from "../engine/hazard/sample";
import { checkShape } from "../engine/hazard/shape";
import { keepsOwnEvents } from "../engine/hazard/splits";
import { supOuApproximateTail, supOuTail } from "../engine/search/sup-ou";
import { jumpHazard } from "../engine/hazard/terms";
import { clockLength, rateForShare, uniformEntryLength } from "./clock";
import { fitWeibull, searchJump, type Scan, type Tally } from "./solve";
import { furtherChanges, piecesOf } from "./sequential";
import { simulator } from "./simulator";

const refit = refitTask(searchJump);

const jumpOptions = {
  formula: formulaOption(ONE_SAMPLE),
  shape: weibullShapeOption,
  profileShape: z.boolean().default(false).describe("Estimate the shape too, with and without the change"),
  changes: z
    .int()
    .min(1)
    .max(20)
    .default(1)
    .describe("The most change points, added one by one while the test rejects"),
  minEventsPerSide: minEventsOption(0),
  test: z
    .enum(["limit", "approximate", "davies", "bootstrap"])
    .optional()
    .describe("The source of the p-value: by default the exact limit, or the bootstrap with a profiled shape"),
  studyLength: z
    .number()
    .positive()
    .optional()
    .describe("Take entry to be uniform over a study of this length; by default censoring needs no model"),
  studyRate: z
    .enum(["event-share", "mle"])
    .default("event-share")
    .describe("With a study length, how the limit's rate is estimated"),
  bootstrap: replicatesOption(0, "Parametric bootstrap samples, for intervals that allow for the search"),
  ...searchOptions,
};
type Options = OptionsOut<typeof jumpOptions>;

function checkOptions({ profileShape, test, changes, bootstrap, changePoint }: Options): void {
  if (profileShape && (test === "limit" || test === "approximate"))
    throw new InputError("bad-option", "That limit is for a known shape. Use the bootstrap test.", "test");
  if (changes > 1 && (profileShape || bootstrap > 0 || changePoint !== undefined))
    throw new InputError(
      "bad-option",
      "Several changes go with neither a profiled shape, bootstrap intervals nor a known change point.",
      "changes",
    );
}

function windowLength(
  { window, asked, sample, unit }: HazardData,
  scan: Scan,
  { studyLength, studyRate }: Options,
): number {
  const { exposure, total, shape } = scan;
  if (studyLength === undefined)
    return clockLength(exposure[0] / total.exposure, exposure[exposure.length - 1] / total.exposure);
  const n = sample.time.length;
  if (sample.time[n - 1] * unit > studyLength || total.events === n)
    throw new InputError(
      "bad-option",
      `Uniform entry over a study of length ${studyLength} means that some times are censored and none is longer. These data do not fit that: leave the option out.`,
      "studyLength",
    );
  const study = { shape, studyLength: studyLength / unit };
  const rate = studyRate === "mle" ? total.events / total.exposure : rateForShare(total.events / n, study);
  // This clock comes from the design, so it runs on where the data happen to stop.
  return uniformEntryLength(asked && asked[1] < study.studyLength ? asked : window, rate, study);
}

/** Garwood's limits for a Poisson count, which exist even for a piece without events. */
function rateCoefficient(term: string, { events, exposure }: Tally, level: number): Coefficient {
  return withoutTest(term, events / exposure, {
    sd: Math.sqrt(events) / exposure,
    lower: events > 0 ? gammaQuantile((1 - level) / 2, events) / exposure : 0,
    upper: gammaQuantile((1 + level) / 2, events + 1) / exposure,
  });
}

/**
 * Williams' (2011) test for a jump in a Weibull hazard at an unknown time. The hazard of piece j is
 * `rate[j]` × t^(shape − 1).
 *
 * @throws InputError where the window holds no event.
 * @example hazardJumpTest(rows, { formula: "Surv(time, status) ~ 1", window: [10, 2000] }).statistics.changePoint
 */
export const hazardJumpTest = defineEstimator({
  id: "hazard-jump-test",
  title: "Test for a jump in the hazard",
  summary:
    "Tests whether a constant or Weibull hazard jumps at an unknown time, with a p-value that allows for the search. " +
    "Gives the time of the jump and the rate on each side, and can add further jumps by sequential tests.",
  citation: CITATION,
  options: jumpOptions,
  example: {
    description: "Deaths after a heart transplant, whose rate drops after the first two months",
    data: stanford2,
    options: { formula: ONE_SAMPLE, window: [10, 2000] },
  },
  simulator,
  tasks: [refit],

  *fit(table, options, context) {
    checkOptions(options);
    const { profileShape, level, minEventsPerSide: minEvents } = options;
    const data = readOneSample(table, options, context);
    const { sample, asked, unit } = data;
    const settings = { shape: profileShape ? undefined : options.shape, minEvents, unit };
    const jump = searchJump(sample, data.window, settings);
    checkLocation(jump, data, context);
    if (jump.isShapeExtreme)
      context.warn("boundary", "The shape ran to the end of its range. The data cannot tell a shape and a jump apart.");
    const { scan } = jump;
    const test = options.test ?? (profileShape ? "bootstrap" : "limit");
    const length = windowLength(data, scan, options);
    const law = yield* calibrate(data, jump, {
      test: test === "approximate" ? "limit" : test,
      draws: options.draws,
      df: 1,
      limit: () =>
        test === "approximate"
          ? lawOfTail((m) => supOuApproximateTail(m, length), "a tail approximation to its limit")
          : lawOfTail((m) => supOuTail(m, length), "its limit, the supremum of a squared Ornstein-Uhlenbeck process"),
      task: refit,
      nullState: { sample, asked, settings, hazard: jump.nullHazard },
    });

    const most = law.tail(jump.statistic) <= 1 - level ? options.changes : 1;
    const { cuts, steps } = furtherChanges(scan, { most, alpha: 1 - level, minEvents });
    const changePoints = cuts.map((k) => scan.splits.at[k]);
    const pieces = piecesOf(scan, cuts);
    if (pieces.some(({ events }) => events === 0))
      context.warn(
        "empty-side",
        "A piece has no events, so its rate is 0. Set minEventsPerSide to 1 to rule that out.",
      );
    const rates = pieces.map(({ events, exposure }) => events / exposure);
    const hazard = jumpHazard(scan.shape, rates, changePoints);
    const tallies = pieces.map(({ events, exposure }) => ({ events, exposure: exposure * unit ** scan.shape }));
    const terms = [...pieces.map((_, j) => `rate[${j + 1}]`), ...(profileShape ? ["shape"] : [])];
    // Limits at a fixed shape would mean nothing where the shape is estimated.
    const intervals =
      options.bootstrap > 0 || profileShape
        ? yield* bootstrapIntervals(
            data,
            terms,
            jump,
            { task: refit, state: { sample, asked, settings, hazard }, count: options.bootstrap, level },
            context,
          )
        : {
            coefficients: tallies.map((tally, j) => rateCoefficient(terms[j], tally, level)),
            statistics: {},
            ...(isKnown(data) ? { method: "Intervals are Poisson limits." } : noteConditional(data, context)),
          };

    const weibull = fitWeibull(sample);
    const remedy = "Use profileShape to test for a jump whatever the shape.";
    const shapeTests = profileShape ? [] : [checkShape(weibull, { ...jump, shape: options.shape }, remedy, context)];
    const sequence = options.changes > 1 ? `, with up to ${options.changes} jumps added by sequential tests` : "";
    const findings = hazardFindings(data, jump, {
      description: `a Weibull hazard of ${profileShape ? "unknown shape" : `shape ${options.shape}`} whose rate jumps${sequence}`,
      df: 1,
      law,
      intervals,
      groups: [{ name: "With a change", sample, hazards: [hazard], nullHazards: [jump.nullHazard] }],
      changePoints,
    });
    const [{ scale, shape }] = jump.nullHazard;
    const edges = [0, ...changePoints, sample.time[sample.time.length - 1]].map((t) => t * unit);
    const model: HazardModel = { hazard, ...timeScaleOf(data) };
    return {
      ...findings,
      statistics: {
        ...findings.statistics,
        logLik: findings.statistics.logLik + sum(steps.map((step) => (step.accepted ? step.statistic / 2 : 0))),
        ...(options.changes > 1 && { changes: cuts.length }),
        nullRate: scale / unit ** shape,
        nullShape: weibull.shape,
        ...(!profileShape && { clockLength: length }),
      },
      tests: [
        ...findings.tests,
        ...steps.map(({ statistic, pValue }, j) => ({
          name: `${j + 1} against ${j + 2} changes`,
          statistic,
          df: NaN,
          pValue,
        })),
        ...shapeTests,
      ],
      tables: {
        pieces: tallies.map((tally, j) => ({
          piece: j + 1,
          from: edges[j],
          to: edges[j + 1],
          includesEnd: j === cuts.length || keepsOwnEvents(scan.splits, cuts[j]),
          ...tally,
        })),
      },
      display: { ...findings.display, tables: { pieces: "Pieces" } },
      model,
    };
  },

  predictOptions,
  predict: (fit, _, { times }) => predictHazard(fit.model, times),
});
