// What every estimator that chooses a Bernstein degree shows its user: the path and the warnings.
import { check } from "@estimand/modelling";
import type { FitContext, Plot, Row } from "@estimand/registry";
import { degreeChangePoint } from "./change-point";
import type { DegreeOptions } from "./options";
import type { DegreeSearch } from "./search";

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

export type DegreeTables = {
  /** Where the degree was chosen: the greatest log-likelihood at each, and the change-point statistic. */
  degreePath?: { degree: number; logLik: number; changePoint: number }[];
};

export function reportDegree(
  { path, chosen }: DegreeSearch<PathFit>,
  { degreeRule }: DegreeOptions,
  context: FitContext,
): DegreeReport & { tables: DegreeTables } {
  if (path.length === 1) return { tables: {}, plots: [], methods: `The degree was fixed at ${chosen.degree}.` };
  const degrees = path.map(({ degree }) => degree);
  const logLiks = path.map(({ logLik }) => logLik);
  const high = degrees[degrees.length - 1];
  const unconverged = path.filter(({ converged }) => !converged).map(({ degree }) => degree);
  check(context, "convergence at every degree", unconverged.length === 0, {
    code: "degree-path",
    message: `The fit did not converge at degree ${unconverged.join(", ")}, which may have moved the choice of degree.`,
  });
  check(context, "degree inside the range searched", chosen.degree < high - Number(degreeRule === "change-point"), {
    code: "degree-at-boundary",
    message: `The chosen degree, ${chosen.degree}, is at the top of the range searched. Try a wider degree range.`,
  });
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
    methods: `Degree ${chosen.degree} was chosen from ${degrees[0]} to ${high} by ${rule}.`,
  };
}

export type ComponentRow = { component: number; weight: number };

/** The components that have weight. */
export function componentRows(weights: number[]): ComponentRow[] {
  return weights.map((weight, component) => ({ component, weight })).filter(({ weight }) => weight > 0);
}
