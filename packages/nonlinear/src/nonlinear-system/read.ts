import { columnOf } from "@estimand/core-linalg";
import {
  buildDesign,
  Frame,
  InputError,
  listSome,
  namesIn,
  parseExpression,
  parseFormula,
  print,
  variablesOf,
  type Formula,
  type Table,
} from "@estimand/formula";
import type { SquaresOptions } from "@estimand/optim";
import type { FitContext } from "@estimand/registry";
import { ScoreVariance } from "../engine/inference/sandwich";
import {
  inputColumns,
  parseEquations,
  readEquations,
  sidesOf,
  type Equations,
  type Sides,
} from "../engine/model/equations";
import { badOption } from "../engine/model/options";
import { readConstraints } from "../engine/model/quantities";
import { formulaResiduals } from "../engine/model/residuals";
import { expectEnoughRows, readStart } from "../engine/model/setup";
import type { Start } from "../engine/solve/solve";
import { orthonormalise } from "../engine/systems/moments";
import { checkSimultaneity, checkStructure, currentNames, expectEnoughData } from "./checks";
import { LIKE, usesInstruments, type Method, type SystemOptions } from "./options";
import { hasResponse } from "./predict";
import type { PlannedSystem } from "./solve";
import { compileStructure, jacobianTerm, type Structure } from "./structure";

/** A system bound to its rows, as plain data. */
export interface Prepared {
  model: Equations;
  method: Method;
  /** Empty unless the system must be complete. */
  endogenous: string[];
  identities: Sides[];
  n: number;
  inputs: Float64Array[];
  instruments: Float64Array[];
  bounds: SquaresOptions;
}

export interface SystemData {
  prepared: Prepared;
  structure: Structure;
  frame: Frame;
  start: Start;
}

function chooseMethod(options: SystemOptions): Method {
  const method = options.method ?? (options.instruments === undefined ? "sur" : "3sls");
  if (usesInstruments(method) && options.instruments === undefined)
    throw new InputError(
      "too-few-instruments",
      `The method ${method} needs instruments, like ~ z1 + z2.`,
      "instruments",
    );
  if (options.instruments !== undefined && !usesInstruments(method) && method !== "fiml")
    throw badOption("instruments", `The method ${method} uses no instruments: choose 2sls, 3sls or gmm.`);
  if (options.variance === "opg" && method !== "fiml")
    throw badOption("variance", "The opg variance is for fiml alone.");
  if (options.iterate && method !== "3sls" && method !== "gmm")
    throw badOption("iterate", "Only 3sls and gmm iterate; iterated sur is the method ml.");
  if (options.hypothesis === undefined && (options.truth || options.sequential || options.simulations > 0))
    throw badOption("hypothesis", "The options truth, simulations and sequential need a hypothesis.");
  if (method !== "fiml" && options.simulations === 0 && (options.identities !== undefined || options.endogenous))
    throw badOption("method", "Identities and endogenous variables are used only by fiml and by simulations.");
  return method;
}

function endogenousOf(model: Equations, identities: Sides[], options: SystemOptions): string[] {
  const sides = [...sidesOf(model), ...identities];
  const isData = (name: string): boolean =>
    !model.parameters.includes(name) && !model.fixed.some(([held]) => held === name);
  const byDefault = sides.flatMap(({ left }) => {
    const columns = [...new Set(currentNames(left))].filter(isData);
    if (columns.length === 1) return print({ kind: "name", name: columns[0] });
    return columns.length > 1 && namesIn(left).every(isData) ? print(left) : [];
  });
  const endogenous = [...new Set(options.endogenous?.map((name) => print(parseExpression(name))) ?? byDefault)];
  if (endogenous.length === sides.length) return endogenous;
  throw new InputError(
    "incomplete-system",
    `The system has ${sides.length} equations and identities but ${endogenous.length} endogenous variables (${listSome(endogenous)}); it needs as many of each. List them in the option endogenous.`,
    "endogenous",
  );
}

/** An orthonormal basis of the instruments. */
function readInstruments(frame: Frame, formula: Formula, context: FitContext): Float64Array[] {
  const { x, names } = buildDesign(frame, formula);
  expectEnoughRows(frame.n, names.length, "instruments' coefficients");
  const { basis, kept } = orthonormalise(names.map((_, j) => columnOf(x, j)));
  const lost = names.filter((_, j) => !kept.includes(j));
  if (lost.length > 0)
    context.warn(
      "collinear",
      `The instruments ${listSome(lost)} are left out: constant, or collinear with those before them.`,
    );
  return basis;
}

export function readSystem(table: Table, options: SystemOptions, context: FitContext): SystemData {
  const method = chooseMethod(options);
  const model = readEquations(parseEquations(options.formula, LIKE), table, options, context, true);
  const identities = options.identities === undefined ? [] : parseEquations(options.identities, "total = a + b");
  const endogenous = method === "fiml" || options.simulations > 0 ? endogenousOf(model, identities, options) : [];
  const structure = compileStructure(model, endogenous, identities);
  const written = options.instruments?.trim().replace(/^(?!~)/, "~ ");
  const formula = written ? parseFormula(written, table, { like: "~ z1 + z2", response: false }) : undefined;
  const frame = new Frame(table, [...structure.reader.inputs, ...(formula ? variablesOf(formula) : [])], options);
  const { n } = frame;
  const inputs = inputColumns(structure, frame);
  if (endogenous.length > 0) checkStructure(structure, endogenous.length, frame, inputs, context);
  if (!usesInstruments(method) && method !== "fiml") checkSimultaneity(model, context);

  let instruments = formula ? readInstruments(frame, formula, context) : [];
  if (!formula && method === "fiml")
    instruments = orthonormalise([new Float64Array(n).fill(1), ...inputs.slice(endogenous.length)]).basis;
  const { start, bounds } = readStart(model.parameters, options, frame, context);
  const prepared = { model, method, endogenous, identities, n, inputs, instruments, bounds };
  return { prepared, structure, frame, start };
}

/** The mathematics of a prepared system. */
export function openSystem(prepared: Prepared, structure: Structure, options: SystemOptions): PlannedSystem {
  const { model, method, inputs, instruments, n } = prepared;
  // Equations fitted together by plain least squares have different variances, which only the sandwich allows for.
  const needsSandwich = method === "ols" && model.equations.length > 1;
  const variance = options.variance ?? (method === "gmm" || needsSandwich ? "robust" : "model");
  if (needsSandwich && variance === "model")
    throw badOption(
      "variance",
      "Least squares on several equations needs the robust or hac variance; for model-based errors use sur.",
    );
  const system = {
    residuals: formulaResiduals(structure, inputs, n),
    names: model.parameters,
    options: { ...prepared.bounds, maxIterations: options.maxIterations },
    constraints: readConstraints(options.constraints, model),
    variance: new ScoreVariance(variance, options.kernel, options.bandwidth),
    instruments,
    separate: options.firstStep === "separate",
    iterate: options.iterate,
    isImplicit: hasResponse(model).includes(false),
    method,
    jacobian: method === "fiml" ? jacobianTerm(structure, inputs, n) : undefined,
  };
  expectEnoughData(system);
  return system;
}
