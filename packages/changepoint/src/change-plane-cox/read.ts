import { columnsOf, fromColumns } from "@estimand/core-linalg";
import { buildDesign, InputError, namesIn, variablesOf, type Design, type Table } from "@estimand/formula";
import { readModel } from "@estimand/modelling";
import { estimableCovariates, type Covariates, type FitContext } from "@estimand/registry";
import { timeLabel } from "@estimand/survival/engine";
import { parseTerms } from "../engine/hazard/options";
import { readSample } from "../engine/hazard/read";
import { readPlaneData, type PlaneData } from "../engine/plane/read";
import { LIKE, type PlaneCoxOptions } from "./options";
import type { Searching } from "./resample";

const SLICES = 10;

export interface PlaneCoxData extends PlaneData {
  /** Of the treatments, then of the adjusters. */
  designs: Design[];
  problem: Omit<Searching, "plan">;
  /** The standard deviation of the first treatment; 1 without any. */
  treatmentScale: number;
  timeLabel: string;
}

/** Constant and collinear columns are left out quietly here, because the final fit names them. */
function steadyCovariates(designs: Design[], context: FitContext): Covariates {
  const [treatment] = designs;
  const columns = designs.flatMap(({ x }) => columnsOf(x));
  const design = { x: fromColumns(columns, treatment.x.rows), names: designs.flatMap(({ names }) => names) };
  const steady = estimableCovariates(design, { ...context, warn: () => undefined });
  if (treatment.names.every((_, column) => steady.kept.includes(column))) return steady;
  const problem = "A treatment is constant, or repeats another, in the rows used.";
  throw new InputError("constant-covariate", problem, "treatment");
}

export function readPlaneCox(table: Table, options: PlaneCoxOptions, context: FitContext): PlaneCoxData {
  const parts = [options.treatment, options.adjust].map((text) => parseTerms(text, table));
  const others = parts.flatMap(variablesOf);
  const shape = { like: LIKE, reserved: others.flatMap(namesIn) };
  const { formula, response, frame } = readModel(table, options, shape, others);
  const { time, status, order } = readSample(frame, response, context);
  const [design, ...designs] = [formula, ...parts].map((part) =>
    buildDesign(frame, part, { intercept: "absorbed", order }),
  );
  const data = readPlaneData(frame, design, options, context);
  const steady = steadyCovariates(designs, context);
  const treatments = designs[0].names.length;
  const arms = columnsOf(steady.x)
    .slice(0, treatments)
    .filter((values) => new Set(values).size === 2)
    .map((values) => Uint8Array.from(values, (value) => Number(value > 0)));
  const cohort = { time, status, steady: steady.x, treatments, arms };
  const slicing = { count: options.slices ?? SLICES, rule: options.slicing };
  const problem = { cohort, x: data.x, minGroup: data.minGroup, slicing };
  const treatmentScale = treatments > 0 ? steady.scale[0] : 1;
  return { ...data, order, designs, problem, treatmentScale, timeLabel: timeLabel(response) };
}
