import { crossProduct, extent, independentColumns, standardiseColumns, type Matrix } from "@estimand/core-linalg";
import {
  buildDesign,
  Frame,
  InputError,
  listSome,
  namesIn,
  parseFormula,
  parseStatements,
  variablesOf,
  type Design,
  type Expression,
  type Table,
} from "@estimand/formula";
import { codingOf, type Coding as DesignCoding } from "@estimand/modelling";
import { estimableCovariates, keepCovariates, type Covariates, type FitContext } from "@estimand/registry";
import { chooseProfiles, type Profiles } from "../curves/profiles";
import { noInformation, readEnds } from "../intervals/read";
import { checkCounts } from "../regression/checks";
import { sideBySide } from "../regression/side-by-side";
import { timeLabel } from "../risk-sets/follow-up";
import { chooseSpline, type BaselineSpline } from "./baseline";
import { NOTHING, outcomesOf, type Outcomes } from "./likelihood";
import type { DeepCoxOptions } from "./options";

export interface Coding extends DesignCoding {
  /** Of every column of the design, kept or not. */
  names: string[];
}

/** The data of a deep Cox model. */
export interface Cohort {
  frame: Frame;
  response: Expression | undefined;
  timeLabel: string;
  left: Float64Array;
  right: Float64Array;
  events: number;
  spline: BaselineSpline;
  outcomes: Outcomes;
  /** The standardised covariates with coefficients, and those that are only adjusted for. */
  linear: Matrix;
  nonlinear: Matrix;
  codings: { linear: Coding; nonlinear: Coding };
  profiles: Profiles;
}

const MOST_DEFAULT_KNOTS = 20;

/** `others` are further variables that each row needs. */
export function readDeepCohort(
  table: Table,
  options: DeepCoxOptions,
  like: string,
  context: FitContext,
  others: Expression[] = [],
): Cohort {
  // A dot on either side stands for the columns that nothing else names.
  const reserved = [...parseStatements(options.nonlinear).map(({ right }) => right), ...others]
    .flatMap(namesIn)
    .filter((name) => name !== ".");
  const formula = parseFormula(options.formula, table, { like, response: true, reserved });
  const adjusted = parseFormula(options.nonlinear, table, {
    like: "~ age + weight",
    response: false,
    reserved: [...variablesOf(formula), ...others].flatMap(namesIn),
  });
  const frame = new Frame(table, [...variablesOf(formula), ...variablesOf(adjusted), ...others], options);
  const { response } = formula;
  const { left, right, events } = readEnds(frame, response, context);
  expectPositiveEnds(frame, right);
  if (extent(left)[1] < extent(right)[0]) throw noInformation();
  checkCounts(frame, context);

  const spline = readSpline(left, right, options);
  const outcomes = outcomesOf(spline, left, right, frame.weights);
  const silent = outcomes.kinds.filter((kind) => kind === NOTHING).length;
  if (silent > 0) context.note(`${silent} of the rows are censored at time 0, and add nothing to the likelihood.`);
  const design = buildDesign(frame, formula, { intercept: "absorbed" });
  const adjustedDesign = buildDesign(frame, adjusted, { intercept: "absorbed" });
  const profiles = chooseProfiles(design);
  const nonlinear = varyingColumns(adjustedDesign, context);
  const linear = separableColumns(estimableCovariates(design, context), nonlinear.x, design.names, context);
  const codings = { linear: namedCoding(design, linear), nonlinear: namedCoding(adjustedDesign, nonlinear) };
  const times = { timeLabel: timeLabel(response), left, right, events, spline, outcomes };
  return { frame, response, ...times, linear: linear.x, nonlinear: nonlinear.x, codings, profiles };
}

export function expectPositiveEnds(frame: Frame, right: Float64Array): void {
  frame.expectEach(right, (end) => end > 0, "event-at-zero", "the time by which the event happened must be positive");
}

function readSpline(left: Float64Array, right: Float64Array, options: DeepCoxOptions): BaselineSpline {
  const times = Float64Array.from([...left, ...right].filter((time) => time > 0 && time < Infinity)).sort();
  const first = times[0];
  const last = times[times.length - 1];
  if (first === last && left.some((end, i) => end === right[i]))
    throw new InputError("constant-variable", `Every time is ${first}, so there is no hazard to fit.`);
  const stray = options.knotTimes?.find((knot) => knot <= first || knot >= last);
  if (stray !== undefined)
    throw new InputError(
      "bad-option",
      `The knot ${stray} is not between the first and the last time, ${first} and ${last}.`,
      "knotTimes",
    );
  if (options.knotTimes && options.knots !== undefined)
    throw new InputError("bad-option", "Give knots or knotTimes, not both.", "knotTimes");
  return chooseSpline(times, {
    ...options,
    knots: options.knots ?? Math.min(MOST_DEFAULT_KNOTS, Math.round(Math.cbrt(left.length))),
  });
}

function namedCoding({ recipe, names }: Design, covariates: Covariates): Coding {
  return { names, ...codingOf({ recipe }, covariates) };
}

function varyingColumns({ x, names }: Design, context: FitContext): Covariates {
  const all = { x, ...standardiseColumns(x), kept: [...names.keys()] };
  const gram = crossProduct(x);
  const varies = (j: number): boolean => gram.data[j * x.cols + j] > 0;
  const lost = names.filter((_, j) => !varies(j));
  if (lost.length > 0)
    context.warn("constant-covariate", `No adjustment for ${listSome(lost)}: constant in the rows used.`);
  return keepCovariates(all, all.kept.filter(varies));
}

/** Leaves out a column that the nonlinear covariates determine, since their effect could absorb any coefficient of it. */
function separableColumns(linear: Covariates, nonlinear: Matrix, names: string[], context: FitContext): Covariates {
  const separable = independentColumns(crossProduct(sideBySide(nonlinear, linear.x)))
    .map((j) => j - nonlinear.cols)
    .filter((j) => j >= 0);
  const lost = linear.kept.filter((_, j) => !separable.includes(j)).map((column) => names[column]);
  if (lost.length > 0)
    context.warn(
      "collinear",
      `No coefficient for ${listSome(lost)}: collinear with the nonlinear covariates. A covariate belongs in one formula or the other.`,
    );
  return keepCovariates(linear, separable);
}
