import { normalCdf, sample } from "@estimand/probability";
import type { OptionsIn, Result, SimulationDesign, Simulator } from "@estimand/registry";
import { drawVerificationStudy, paperMeasures, SHIFTS } from "../engine/designs/verification";
import { binormalSensitivity } from "./binormal";
import type { options } from "./options";

type Options = Omit<OptionsIn<typeof options>, "group"> & { by?: string };

const aucAt = (shift: number): number => normalCdf(shift / Math.SQRT2);

function measureBestThreshold({ tables }: Result): Record<string, number> {
  const { threshold, lower, upper, sensitivity, specificity } = tables.thresholds[0] as Record<string, number>;
  const optimism = sensitivity + specificity - normalCdf(1.2 - threshold) - normalCdf(threshold);
  return {
    "best threshold's coverage": Number(lower <= 0.6 && 0.6 <= upper),
    "optimism of sensitivity plus specificity": optimism,
  };
}

const binormal: SimulationDesign<Options> = {
  description: "Every other subject is a case; the marker is N(0, 1) in controls and N(1.2, 1) in cases.",
  n: 100,
  options: { formula: "status ~ marker" },
  generate(n, random) {
    const status = sample(n, (i) => i % 2);
    return {
      data: { status, marker: status.map((isCase) => 1.2 * isCase + random.normal()) },
      truth: {
        coefficients: { marker: aucAt(1.2) },
        curves: [
          { name: "roc", range: [0.02, 0.98], at: (rate) => binormalSensitivity({ intercept: 1.2, slope: 1 }, rate) },
        ],
        measure: measureBestThreshold,
      },
    };
  },
};

function twoMarkers(description: string, shifts: number[]): SimulationDesign<Options> {
  return {
    description: `Two normal markers with correlation 0.5, at two sites. ${description}`,
    n: 200,
    options: { formula: "status ~ first + second", by: "site", partialSpecificity: [0.8, 1], bootstrap: 200 },
    generate(n, random) {
      const status = sample(n, (i) => i % 2);
      const shared = sample(n, () => random.normal());
      const [first, second] = shifts.map((shift) =>
        sample(n, (i) => shift * status[i] + Math.SQRT1_2 * (shared[i] + random.normal())),
      );
      const paired = "AUC of first (site=1) − second (site=1)";
      const unpaired = "AUC of first (site=1) − first (site=2)";
      const areEqual = shifts[0] === shifts[1];
      return {
        data: { status, first, second, site: sample(n, (i) => (i < n / 2 ? 1 : 2)) },
        truth: {
          coefficients: { "first (site=1)": aucAt(shifts[0]), "second (site=1)": aucAt(shifts[1]) },
          nulls: {
            [paired]: areEqual,
            [`partial ${paired}`]: areEqual,
            [unpaired]: true,
            [`partial ${unpaired}`]: true,
          },
        },
      };
    },
  };
}

function complete(percent: string): SimulationDesign<Options> {
  const auc = Number(percent) / 100;
  return {
    description: `The complete data of Cho, Matthews and Harel (2018), with an AUC of ${auc} and a prevalence of 0.5 or 0.7.`,
    n: 100,
    options: { formula: "status ~ marker", bootstrap: 0 },
    generate: (n, random) => ({
      data: drawVerificationStudy(n, percent, random),
      truth: { coefficients: { marker: auc }, measure: (fit) => paperMeasures(fit.coefficients[0], auc) },
    }),
  };
}

const PAPER_CELLS: [string, Partial<Options>][] = [
  ["auc-80", { variance: "newcombe", interval: "wald" }],
  ["auc-95", { variance: "newcombe", interval: "wald" }],
  ["auc-95", { interval: "wald" }],
  ["auc-95", {}],
];

export const simulator: Simulator<Options> = {
  designs: {
    binormal,
    null: twoMarkers("Neither differs between cases and controls.", [0, 0]),
    equal: twoMarkers("Both are shifted by 1.2 in cases.", [1.2, 1.2]),
    unequal: twoMarkers("They are shifted by 1.2 and 0.6 in cases.", [1.2, 0.6]),
    ...Object.fromEntries(Object.keys(SHIFTS).map((percent) => [`auc-${percent}`, complete(percent)])),
  },
  studies: [
    { design: "binormal", n: 100, replicates: 1000, options: { bootstrap: 500 } },
    ...["null", "equal", "unequal"].map((design) => ({ design, n: 200, replicates: 1000 })),
    ...PAPER_CELLS.flatMap(([design, options]) =>
      [50, 100, 200].map((n) => ({ design, n, replicates: 4000, options })),
    ),
  ],
};
