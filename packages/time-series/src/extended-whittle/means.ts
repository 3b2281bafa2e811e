import { addScaled } from "@estimand/core-linalg";
import { sample } from "@estimand/probability";

/** What a mean may depend on, at n times or along n simulated paths. */
export interface Regressors {
  n: number;
  lag(k: number): Float64Array;
  inputs: Float64Array[];
}

export interface Sample extends Regressors {
  /** The series less any offset. */
  target: Float64Array;
}

/** The mean, as a fresh array, and its derivative in each parameter. */
export type BoundMean = (parameters: ArrayLike<number>) => { value: Float64Array; slopes: Float64Array[] };
export type Mean = (regressors: Regressors) => BoundMean;

export interface Term {
  source: "intercept" | "lag" | "input";
  /** The lag, or the input's place. */
  index: number;
  /** `low` and `high` are the sides of a threshold; a `transition` term is multiplied by the logistic weight. */
  regime: "all" | "low" | "high" | "transition";
}

/** An autoregression that is linear once its switch is known. A smoothness of Infinity is a threshold. */
export interface Structure {
  terms: Term[];
  delay: number;
  threshold: number;
  smoothness: number;
}

export const NO_SWITCH = { delay: 0, threshold: NaN, smoothness: NaN };

interface Layout {
  model: "ar" | "tar" | "lstar";
  intercept: boolean;
  inputCount: number;
  switchInputs: boolean;
}

export function listTerms(layout: Layout, lags: number[], highLags: number[]): Term[] {
  const { model, intercept, inputCount, switchInputs } = layout;
  const inputs = (regime: Term["regime"]): Term[] =>
    Array.from({ length: inputCount }, (_, index) => ({ source: "input", index, regime }));
  const side = (regime: Term["regime"], own: number[]): Term[] => [
    ...(intercept ? [{ source: "intercept" as const, index: 0, regime }] : []),
    ...own.map((index) => ({ source: "lag" as const, index, regime })),
    ...(switchInputs ? inputs(regime) : []),
  ];
  const sides = side(model === "tar" ? "low" : "all", lags);
  if (model !== "ar") sides.push(...side(model === "tar" ? "high" : "transition", highLags));
  return switchInputs ? sides : [...sides, ...inputs("all")];
}

export function sourceOf({ source, index }: Term, { n, lag, inputs }: Regressors): Float64Array {
  if (source === "intercept") return new Float64Array(n).fill(1);
  return source === "lag" ? lag(index) : inputs[index];
}

/** The weight of the upper regime at each time. */
export function upperWeights({ delay, threshold, smoothness }: Structure, { n, lag }: Regressors): Float64Array {
  const switches = lag(delay);
  return smoothness === Infinity
    ? sample(n, (t) => Number(switches[t] > threshold))
    : sample(n, (t) => 1 / (1 + Math.exp(-smoothness * (switches[t] - threshold))));
}

function columnsOf(terms: Term[], regressors: Regressors, weights: Float64Array): Float64Array[] {
  return terms.map((term) => {
    const source = sourceOf(term, regressors);
    if (term.regime === "all") return source;
    const column = new Float64Array(source.length);
    const base = term.regime === "low" ? 1 : 0;
    const sign = term.regime === "low" ? -1 : 1;
    for (let t = 0; t < column.length; t++) column[t] = source[t] * (base + sign * weights[t]);
    return column;
  });
}

function combine(columns: Float64Array[], coefficients: ArrayLike<number>, n: number): Float64Array {
  return columns.reduce((total, column, j) => addScaled(total, coefficients[j], column), new Float64Array(n));
}

export function hasRegimes({ terms }: Structure): boolean {
  return terms.some(({ regime }) => regime !== "all");
}

/** With the switch held; the parameters are the terms' coefficients. */
export function linearMean(structure: Structure): Mean {
  return (regressors) => {
    const weights = hasRegimes(structure) ? upperWeights(structure, regressors) : new Float64Array(0);
    const slopes = columnsOf(structure.terms, regressors, weights);
    return (coefficients) => ({ value: combine(slopes, coefficients, regressors.n), slopes });
  };
}

export type SwitchParameter = "smoothness" | "threshold";

export function withSwitch(structure: Structure, free: SwitchParameter[], parameters: ArrayLike<number>): Structure {
  const moved = { ...structure };
  free.forEach((name, k) => {
    const value = parameters[structure.terms.length + k];
    moved[name] = name === "smoothness" ? Math.exp(value) : value;
  });
  return moved;
}

/** A smooth transition. After the coefficients come the `free` parameters, the smoothness as its logarithm. */
export function transitionMean(structure: Structure, free: SwitchParameter[]): Mean {
  const { terms, delay } = structure;
  return (regressors) => (parameters) => {
    const { n } = regressors;
    const moved = withSwitch(structure, free, parameters);
    const weights = upperWeights(moved, regressors);
    const slopes = columnsOf(terms, regressors, weights);
    const switched = terms.map(({ regime }, j) => (regime === "transition" ? parameters[j] : 0));
    const shift = combine(slopes, switched, n);
    const switches = regressors.lag(delay);
    const inSwitch = free.map((name) => {
      const slopeAt = (t: number): number => (name === "threshold" ? -1 : switches[t] - moved.threshold);
      return sample(n, (t) => shift[t] * (1 - weights[t]) * moved.smoothness * slopeAt(t));
    });
    return { value: combine(slopes, parameters, n), slopes: [...slopes, ...inSwitch] };
  };
}
