// What every estimator that chooses a Bernstein degree shows its user: the options, the path and the warnings.
import { InputError, type FitContext, type Plot, type Row } from "@estimand/registry";
import * as z from "zod";
import { degreeChangePoint } from "./change-point";
import { MOST_DEGREE, type DegreePlan, type DegreeSearch } from "./search";

const degreeValue = z.int().min(1).max(MOST_DEGREE);

export const degreeOptions = {
  degree: degreeValue.optional().describe("Degree of the Bernstein polynomial; chosen from the data by default"),
  degreeRange: z
    .array(degreeValue)
    .length(2)
    .refine(([low, high]) => high - low >= 2, "it must span at least three degrees, lowest first")
    .optional()
    .describe("The lowest and highest degree to choose among; by default the search stops by itself"),
  degreeRule: z.enum(["change-point", "aic", "bic"]).default("change-point").describe("How to choose the degree"),
};

type DegreeOptions = Pick<DegreePlan, "degree" | "degreeRange" | "degreeRule">;

export function checkDegreeOptions({ degree, degreeRange }: DegreeOptions): void {
  if (degree !== undefined && degreeRange)
    throw new InputError("bad-option", "Give a degree or a degree range, not both.", "degreeRange");
}

interface PathFit {
  degree: number;
  logLik: number;
  converged: boolean;
}

export interface DegreeReport {
  tables: Record<string, Row[]>;
  plots: Plot[];
  /** A sentence for the methods paragraph. */
  methods: string;
}

export function reportDegree(
  { path, chosen }: DegreeSearch<PathFit>,
  { degreeRule }: DegreeOptions,
  context: FitContext,
): DegreeReport {
  if (path.length === 1) return { tables: {}, plots: [], methods: `The degree was fixed at ${chosen.degree}.` };
  const degrees = path.map(({ degree }) => degree);
  const logLiks = path.map(({ logLik }) => logLik);
  const [low, high] = [degrees[0], degrees[degrees.length - 1]];
  const unconverged = path.filter(({ converged }) => !converged).map(({ degree }) => degree);
  if (unconverged.length > 0) {
    context.warn(
      "degree-path",
      `The fit did not converge at degree ${unconverged.join(", ")}, which may have moved the choice of degree.`,
    );
  }
  if (chosen.degree >= high - Number(degreeRule === "change-point")) {
    context.warn(
      "degree-at-boundary",
      `The chosen degree, ${chosen.degree}, is at the top of the range searched. Try a wider degree range.`,
    );
  }
  const { statistics } = degreeChangePoint(logLiks);
  const rule = degreeRule === "change-point" ? "the change-point rule of Guan (2016)" : degreeRule.toUpperCase();
  return {
    tables: { degreePath: degrees.map((degree, i) => ({ degree, logLik: logLiks[i], changePoint: statistics[i] })) },
    plots: [
      {
        id: "degree",
        title: "Degree path",
        caption:
          "The greatest log-likelihood at each degree. A path that still climbs steeply past the choice asks for a higher degree.",
        x: { label: "Degree", rules: [{ at: chosen.degree, label: `chosen: ${chosen.degree}` }] },
        y: { label: "Log-likelihood" },
        layers: [
          { name: "degreePath", kind: "line", x: degrees, y: logLiks },
          { name: "degrees", kind: "points", x: degrees, y: logLiks },
        ],
      },
    ],
    methods: `Degree ${chosen.degree} was chosen from ${low} to ${high} by ${rule}.`,
  };
}
