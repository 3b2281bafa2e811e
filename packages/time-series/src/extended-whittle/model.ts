import { toArray } from "@estimand/core-linalg";
import { InputError, parseExpression } from "@estimand/formula";
import type { Result } from "@estimand/registry";
import { formulaMean, functionMean } from "./custom-mean";
import type { FittedWhittle } from "./inference";
import { linearMean, type Mean, type Structure } from "./means";
import type { WhittleOptions } from "./options";
import type { SeriesRecipe } from "./read";

/** How many of the last values a fit keeps at least, by which to know its own series in other rows. */
export const RECOGNISED_VALUES = 30;

export interface WhittleModel {
  reading: SeriesRecipe;
  structure: Structure;
  /** For a mean formula or function. */
  custom?: { names: string[]; lags: number[] };
  parameters: number[];
  ma: number[];
  /** Of all that were estimated, the switch's among them. */
  parameterCount: number;
  /** How far back the mean looks. */
  depth: number;
  lastValues: number[];
  residuals: number[];
  lastTime: number;
  timeStep: number;
}

export type WhittleResult = Result<WhittleModel, WhittleOptions>;

export interface Dynamics {
  mean: Mean;
  parameters: number[];
  ma: number[];
}

/** The latest values and errors, oldest first. */
export interface History<Value> {
  values: Value[];
  errors: Value[];
}

const lastOf = (values: number[], count: number): number[] => values.slice(values.length - count);

export function modelOf({ reading, custom, y, timeIndex, best, depth, ma, residuals }: FittedWhittle): WhittleModel {
  return {
    reading,
    structure: best.structure,
    ...(custom && { custom: { names: custom.names, lags: custom.lags } }),
    parameters: best.parameters.slice(0, best.parameters.length - best.free.length),
    ma,
    parameterCount: best.parameterCount,
    depth,
    lastValues: toArray(y.subarray(-Math.max(depth, RECOGNISED_VALUES))),
    residuals: toArray(residuals),
    lastTime: timeIndex.times[y.length - 1],
    timeStep: timeIndex.step,
  };
}

export function dynamicsOf(model: WhittleModel, { mean }: WhittleOptions): Dynamics {
  const { reading, structure, custom, parameters, ma } = model;
  if (!custom) return { mean: linearMean(structure), parameters, ma };
  if (typeof mean === "function") return { mean: functionMean(mean, custom.lags), parameters, ma };
  if (typeof mean === "string")
    return { mean: formulaMean(mean, parseExpression(reading.response), custom.names).mean, parameters, ma };
  const remedy = "Put it back in the fit's options.mean.";
  throw new InputError("no-function", `A saved fit does not keep its mean function. ${remedy}`);
}

export function endOfFit({ lastValues, residuals, depth, ma }: WhittleModel): History<number> {
  return { values: lastOf(lastValues, depth), errors: lastOf(residuals, ma.length) };
}
