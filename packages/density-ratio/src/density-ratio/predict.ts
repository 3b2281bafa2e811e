import { fromRows, matrix, toArray, toRows } from "@estimand/core-linalg";
import { sampleSizes, type Parameter } from "../engine/tilts/pooled";
import type { Dependence } from "./dependence";
import { Fusion } from "./fusion";
import type { IntervalRule } from "./intervals";
import { SampleLaw, scaleOf } from "./law";
import type { Samples } from "./read";

/** The fitted laws live on the pooled points, so a saved fit holds them all. */
export interface FusionModel {
  variable: string;
  /** The reference first. */
  samples: string[];
  /** Each row's value of the variable, and the index of its sample. */
  values: number[];
  codes: number[];
  /** Row after row: a 1, and then the centred and scaled terms. */
  terms: number[];
  parameters: Parameter[];
  theta: number[];
  inverseInformation: number[][];
  dependence?: Dependence;
}

export function modelOf({ variable, names, values, pooled }: Samples, { fit, dependence }: Fusion): FusionModel {
  return {
    variable,
    samples: names,
    values: toArray(values),
    codes: toArray(pooled.codes),
    terms: toArray(pooled.x.data),
    parameters: fit.parameters,
    theta: toArray(fit.theta),
    inverseInformation: toRows(fit.inverse),
    ...(dependence && { dependence }),
  };
}

export function lawsOf(model: FusionModel, rule: IntervalRule & { bandwidth?: number }): Map<string, SampleLaw> {
  const { samples, values, terms, parameters } = model;
  const codes = Int32Array.from(model.codes);
  const x = matrix(values.length, terms.length / values.length, Float64Array.from(terms));
  const fit = { parameters, theta: Float64Array.from(model.theta), inverse: fromRows(model.inverseInformation) };
  const fusion = new Fusion({ x, codes, sizes: sampleSizes(codes, samples.length) }, fit, model.dependence);
  const scale = scaleOf(Float64Array.from(values));
  return new Map(samples.map((name, k) => [name, new SampleLaw(fusion, k, scale, rule, rule.bandwidth)]));
}
