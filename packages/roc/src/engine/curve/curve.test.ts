import { expectClose } from "@estimand/conformance";
import { mean, variance } from "@estimand/probability";
import fc from "fast-check";
import { expect, test } from "vitest";
import { bestCuts, curveOf, mirror, partialArea } from "./curve";
import { tallyScores } from "./tally";
import { aucMoments, aucVariance } from "../auc/variance";

const tallyOf = (controls, cases) =>
  tallyScores(Float64Array.of(...controls, ...cases), [...controls.map(() => 0), ...cases.map(() => 1)]);
const tiedValues = fc.array(fc.integer({ min: -4, max: 4 }), { minLength: 2, maxLength: 25 });

test("one pass equals the sum over pairs, the trapezoids and the negated marker", () => {
  const property = fc.property(tiedValues, tiedValues, (controls, cases) => {
    const wins = (y, x) => (y > x ? 1 : y === x ? 0.5 : 0);
    const ofCases = cases.map((y) => mean(controls.map((x) => wins(y, x))));
    const ofControls = controls.map((x) => mean(cases.map((y) => wins(y, x))));
    const [auc, delong] = [mean(ofCases), variance(ofCases) / cases.length + variance(ofControls) / controls.length];
    const tally = tallyOf(controls, cases);
    const curve = curveOf(tally);
    const negated = aucMoments(
      tallyOf(
        controls.map((x) => -x),
        cases.map((y) => -y),
      ),
    );
    const areas = [
      aucMoments(tally).auc,
      1 - negated.auc,
      partialArea(curve, [0, 0.37]) + partialArea(curve, [0.37, 1]),
      partialArea(mirror(curve), [0, 1]),
    ];
    expectClose(areas, [auc, auc, auc, auc], { absolute: 1e-12 });
    expectClose([aucVariance(aucMoments(tally), "delong"), aucVariance(negated, "delong")], [delong, delong], {
      absolute: 1e-12,
    });
  });
  fc.assert(property, { seed: 1 });
});

test("skipping blocks of cuts loses none of the best", () => {
  const values = fc.array(fc.integer({ min: 0, max: 150 }), { minLength: 2, maxLength: 80, size: "max" });
  const property = fc.property(values, values, (controls, cases) => {
    const curve = curveOf(tallyOf(controls, cases));
    const gains = curve.sensitivity.map((sensitivity, k) => sensitivity + 2 * curve.specificity[k]);
    const best = [...gains.keys()].filter((k) => gains[k] > Math.max(...gains) - 1e-9);
    expect(bestCuts(curve, { criterion: "youden", weight: 2 })).toEqual(best);
  });
  fc.assert(property, { seed: 1 });
});

test("over every sample of tied values, Bamber's variance is unbiased and Hanley and McNeil's is not", () => {
  const [ofControl, ofCase] = [
    [0.5, 0.3, 0.2],
    [0.2, 0.3, 0.5],
  ];
  const totals = [0, 0, 0, 0];
  for (let code = 0; code < 3 ** 5; code++) {
    const values = [0, 1, 2, 3, 4].map((place) => Math.floor(code / 3 ** place) % 3);
    const chance = values.reduce((product, value, i) => product * (i < 3 ? ofControl : ofCase)[value], 1);
    const moments = aucMoments(tallyOf(values.slice(0, 3), values.slice(3)));
    [moments.auc, moments.auc ** 2, aucVariance(moments, "bamber"), aucVariance(moments, "hanley-mcneil-1")].forEach(
      (value, k) => (totals[k] += chance * value),
    );
  }
  expectClose([totals[1] - totals[0] ** 2, totals[2]], [0.05385833, 0.05385833], { absolute: 1e-8 });
  expectClose(totals[3], 0.0995, { absolute: 1e-5 });
});
