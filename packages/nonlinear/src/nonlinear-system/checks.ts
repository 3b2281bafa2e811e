import {
  BlockProgram,
  childrenOf,
  InputError,
  isCall,
  listSome,
  print,
  type Expression,
  type Frame,
} from "@estimand/formula";
import { check } from "@estimand/modelling";
import type { FitContext } from "@estimand/registry";
import { freeCount } from "../engine/inference/estimation";
import { sidesOf, type Equations } from "../engine/model/equations";
import { badOption } from "../engine/model/options";
import { expectEnoughRows, warnOfGaps } from "../engine/model/setup";
import type { FirstStageRow } from "./first-stage";
import { usesInstruments } from "./options";
import { hasResponse } from "./predict";
import type { PlannedSystem } from "./solve";
import type { Structure } from "./structure";

/** Staiger and Stock's (1997) rule of thumb. */
const WEAK = 10;

/** The names whose value in the same row the expression reads. */
export function currentNames(expression: Expression): string[] {
  if (expression.kind === "name") return [expression.name];
  return isCall(expression, "lag") ? [] : childrenOf(expression).flatMap(currentNames);
}

export function checkStructure(
  { reader, identities }: Structure,
  count: number,
  frame: Frame,
  inputs: Float64Array[],
  context: FitContext,
): void {
  const determined = reader.inputs.slice(0, count).flatMap(currentNames);
  const tangled = reader.inputs
    .slice(count)
    .find((input) => currentNames(input).some((name) => determined.includes(name)));
  if (tangled)
    throw new InputError(
      "incomplete-system",
      `${print(tangled)} depends on an endogenous variable. List the columns themselves in the option endogenous.`,
      "endogenous",
    );
  if (reader.graph.reachedFrom(identities).some((id) => reader.graph.nodes[id].kind === "parameter"))
    throw badOption("identities", "An identity must hold no parameter.");
  identities.forEach((identity, k) => {
    const parts = reader.graph.reachedFrom([identity]).filter((id) => reader.graph.nodes[id].kind === "input");
    const [gaps, ...values] = new BlockProgram(reader.graph, [identity, ...parts]).evaluate([], inputs, frame.n);
    const row = gaps.findIndex(
      (gap, i) => !(Math.abs(gap) <= 1e-3 * Math.max(...values.map((column) => Math.abs(column[i])))),
    );
    check(context, "identities hold", row < 0, {
      code: "false-identity",
      message: () =>
        `Identity ${k + 1} does not hold in the data: in ${frame.place(row)} its sides differ by ${Math.abs(gaps[row]).toPrecision(3)}.`,
    });
  });
}

export function checkSimultaneity(model: Equations, context: FitContext): void {
  const isImplicit = hasResponse(model).includes(false);
  const sides = sidesOf(model);
  const regressors = sides.flatMap(({ right }) => currentNames(right));
  const shared = sides
    .flatMap(({ left }) => (currentNames(left).length === 1 ? currentNames(left) : []))
    .filter((name) => regressors.includes(name));
  const cause = isImplicit
    ? "An equation has no plain response"
    : `${listSome(shared)} is both a response and a regressor`;
  check(context, "plain responses that are not regressors", shared.length === 0 && !isImplicit, {
    code: "endogenous",
    message: `${cause}, so this method is in general inconsistent. Give instruments, or use fiml.`,
  });
}

/** What can be told before the fit. */
export function checkRows(
  { method, instruments, residuals, variance }: PlannedSystem,
  frame: Frame,
  context: FitContext,
): void {
  if (variance.kind === "hac") warnOfGaps(frame, context);
  if (!usesInstruments(method)) return;
  const moments = instruments.length * (method === "gmm" ? residuals.equations : 1);
  check(context, "enough rows for the instruments", moments <= frame.n / 3, {
    code: "many-instruments",
    message: `${instruments.length} instruments are many for ${frame.n} rows, which biases the estimates towards least squares.`,
  });
}

export function checkStrength(rows: FirstStageRow[], context: FitContext): void {
  if (rows.every(({ f }) => Number.isNaN(f))) return;
  const weak = [...new Set(rows.filter(({ f }) => f < WEAK).map(({ term }) => term))];
  check(context, "strong instruments", weak.length === 0, {
    code: "weak-instruments",
    message: `The instruments are weak for ${listSome(weak)} (first-stage F under ${WEAK}), so the estimates may be biased and Wald tests and intervals badly off. Prefer the likelihood ratio or score test.`,
  });
}

/** The order condition, for the whole system and for the parameters that one equation alone holds. */
export function expectEnoughData(system: PlannedSystem): void {
  const { n, equations, uses } = system.residuals;
  const p = freeCount(system);
  const K = system.instruments.length;
  const restrictions = system.names.length - p;
  const own = uses.map(
    (used, m) => used.filter((j) => uses.every((others, k) => k === m || !others.includes(j))).length - restrictions,
  );
  expectEnoughRows(n, Math.max(...own, Math.floor(p / equations)));
  expectEnoughRows(n, equations, "equations' covariances");
  if (!usesInstruments(system.method)) return;
  const refuse = (problem: string): InputError =>
    new InputError(
      "too-few-instruments",
      `Too few instruments: ${problem}. The constant counts as one.`,
      "instruments",
    );
  if (equations * K < p)
    throw refuse(`${K} in ${equations} equation${equations > 1 ? "s" : ""} cannot determine ${p} parameters`);
  const short = own.findIndex((count) => count > K);
  if (short >= 0)
    throw refuse(`${K} cannot determine the ${own[short]} parameters that only equation ${short + 1} holds`);
}
