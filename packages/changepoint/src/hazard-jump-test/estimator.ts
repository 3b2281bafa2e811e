import { declareOutputs, defineEstimator } from "@estimand/registry";
import { stanford2 } from "../data/datasets";
import { checkLocation } from "../engine/hazard/inference";
import { CITATION } from "../engine/hazard/options";
import { predictHazard, predictOptions } from "../engine/hazard/predict";
import { ONE_SAMPLE, readOneSample } from "../engine/hazard/read";
import { jumpFindings } from "./findings";
import { calibrateJump, rateIntervals, refitJump, settingsOf } from "./inference";
import { checkOptions, jumpOptions } from "./options";
import type { JumpOutputs } from "./outputs";
import { furtherChanges } from "./sequential";
import { simulator } from "./simulator";
import { searchJump } from "./solve";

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
  outputs: declareOutputs<JumpOutputs>(),
  example: {
    description: "Deaths after a heart transplant, whose rate drops after the first two months",
    data: stanford2,
    options: { formula: ONE_SAMPLE, window: [10, 2000] },
  },
  simulator,
  tasks: [refitJump],

  *fit(table, options, context) {
    checkOptions(options);
    const data = readOneSample(table, options, context);
    const jump = searchJump(data.sample, data.window, settingsOf(data, options));
    checkLocation(jump, data, context);
    if (jump.isShapeExtreme)
      context.warn("boundary", "The shape ran to the end of its range. The data cannot tell a shape and a jump apart.");
    const { law, length } = yield* calibrateJump(data, jump, options);
    const most = law.tail(jump.statistic) <= 1 - options.level ? options.changes : 1;
    const changes = furtherChanges(jump.scan, { most, alpha: 1 - options.level, minEvents: options.minEventsPerSide });
    if (changes.pieces.some(({ events }) => events === 0))
      context.warn(
        "empty-side",
        "A piece has no events, so its rate is 0. Set minEventsPerSide to 1 to rule that out.",
      );
    const intervals = yield* rateIntervals(data, jump, changes, options, context);
    return jumpFindings({ data, jump, law, length, changes, intervals }, options, context);
  },

  predictOptions,
  predict: (fit, _, { times }) => predictHazard(fit.model, times),
});
