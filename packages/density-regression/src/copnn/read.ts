import { fromColumns } from "@estimand/core-linalg";
import {
  buildDesign,
  Frame,
  InputError,
  namesIn,
  parseFormula,
  print,
  termVariables,
  type Expression,
  type Table,
} from "@estimand/formula";
import { caseIndex, layerWidths } from "@estimand/modelling";
import { estimableCovariates, type FitContext } from "@estimand/registry";
import { readClasses } from "../engine/predictive/classes";
import {
  expectEnoughRows,
  inputCoding,
  readContinuous,
  responsesOf,
  standardised,
  varyingCovariates,
  type RegressionData,
  type Responses,
} from "../engine/predictive/read";
import type { Problem } from "./estimate";
import { LIKE, type Options } from "./options";
import { choosePairs } from "./pairwise";
import { groupedVariables, readCoordinates, readGroupings, readLayout, type EffectsCoding } from "./read-effects";
import type { FitSettings } from "./solve";

/** By default, training stops after about this many steps with no gain, but never in fewer epochs than these. */
const PATIENCE = { steps: 800, epochs: 10 };

export interface CopnnData extends RegressionData {
  /** Of all the design's columns. */
  names: string[];
  effects: EffectsCoding;
  /** Of a continuous response, which the fit reads standardised. */
  center: number;
  scale: number;
  /** With normal errors. */
  problem: Problem;
  settings: FitSettings;
}

function settingsOf(given: Options, n: number, inputs: number): FitSettings {
  const { marginal, folds, bootstrap, activation, dropout, epochs, learningRate } = given;
  const hidden = layerWidths(given.hidden);
  if (hidden.length === 0 || inputs === 0) return { marginal, folds, bootstrap };
  const { batchSize = Math.max(16, Math.min(100, Math.round(n / 16))) } = given;
  const { patience = Math.max(PATIENCE.epochs, Math.min(100, Math.round((PATIENCE.steps * batchSize) / n))) } = given;
  const shape = { inputs, hidden, activation, dropout };
  return { marginal, folds, bootstrap, training: { shape, epochs, patience, batchSize, learningRate } };
}

/** A response with two values is binary; its classes are the control and then the case. */
function readResponse(frame: Frame, response: Expression, options: Options, context: FitContext): Responses {
  const column = frame.column(response);
  const name = print(response);
  if (column.kind === "numeric") {
    const remedy = `For a binary model, give a condition, like ${name} > 0.`;
    const other = column.values.find((value) => value !== column.values[0]);
    if (other === undefined || column.values.some((value) => value !== other && value !== column.values[0])) {
      if (options.case !== undefined)
        throw new InputError("bad-option", `The option case needs a response of two values. ${remedy}`, "case");
      return { y: fromColumns([readContinuous(frame, response, remedy, context)]) };
    }
  }
  const { codes, classes } = readClasses(frame, response);
  if (classes.levels.length > 2) {
    const problem = `${name} has ${classes.levels.length} classes, and this method takes two.`;
    throw new InputError("bad-response", `${problem} Give a condition, or use deep-noise.`);
  }
  if (options.marginal !== "normal") {
    const problem = `${name} is binary, so its model is a probit, with the normal marginal.`;
    throw new InputError("bad-option", problem, "marginal");
  }
  const event = caseIndex(name, classes.levels, options.case);
  context.note(`${name} is binary: the model is a probit for the probability of ${classes.levels[event]}.`);
  if (event === 1) return { y: fromColumns([codes]), classes };
  const reversed = { levels: [...classes.levels].reverse(), shares: [...classes.shares].reverse() };
  return { y: fromColumns([codes.map((code) => 1 - code)]), classes: reversed };
}

export function readCopnn(table: Table, options: Options, context: FitContext): CopnnData {
  const coordinates = readCoordinates(options.spatial, table);
  const reserved = coordinates.flatMap((coordinate) => namesIn(coordinate));
  const formula = parseFormula(options.formula, table, { like: LIKE, response: true, specials: ["random"], reserved });
  const [response, ...others] = responsesOf(formula);
  if (others.length > 0 || !formula.intercept) {
    const problem = `This method takes one response, and always has an intercept. Write the formula like ${LIKE}.`;
    throw new InputError("bad-formula", problem);
  }
  const groupings = readGroupings(formula, options.formula);
  const variables = [response, ...termVariables(formula), ...groupedVariables(groupings), ...coordinates];
  const frame = new Frame(table, variables, options);
  expectEnoughRows(frame);
  if (options.folds > frame.n)
    throw new InputError("bad-option", `${frame.n} rows cannot fill ${options.folds} folds.`, "folds");
  const { y, classes } = readResponse(frame, response, options, context);
  const design = buildDesign(frame, formula, { intercept: "absorbed" });
  // A linear mean loses its collinear columns too.
  const covariates = (layerWidths(options.hidden).length === 0 ? estimableCovariates : varyingCovariates)(
    design,
    context,
  );
  const { layout, coding: effects } = readLayout(frame, groupings, coordinates, options.knots);

  const { coded, center, scale } = classes ? { coded: y, center: [0], scale: [1] } : standardised(y);
  const pairs = classes && choosePairs(layout, options.partners, context.random);
  const problem: Problem = { layout, y: coded.data, marginal: "normal", pairs };
  const { x } = covariates;
  const data = { frame, responses: [print(response)], y, classes, x, inputs: inputCoding(design, covariates) };
  const settings = settingsOf(options, frame.n, x.cols);
  return { ...data, names: design.names, effects, center: center[0], scale: scale[0], problem, settings };
}
