// Reads `name ~ distribution(arguments)` and `name = expression`, before any row is looked at.
import {
  childrenOf,
  didYouMean,
  InputError,
  isCall,
  listSome,
  parameterNames,
  parseStatements,
  print,
  rewrite,
  walk,
  type Expression,
} from "@estimand/formula";
import type { Support } from "../engine/flow/target";
import { EXTRAS } from "./clauses";
import { distributionOf, DISTRIBUTIONS } from "./distributions";

export const LIKE = "mu ~ normal(0, 5); sigma ~ halfNormal(0, 2); y ~ normal(mu, sigma)";
const MOST_NODES = 20_000;

export interface ModelStatement {
  text: string;
  role: "prior" | "observation" | "definition";
  /** Of the parameter or the defined quantity. */
  name: string;
  /** The column whose levels index it. */
  by?: Expression;
  distribution?: string;
  support?: Support;
  /** The left side and the arguments, with definitions written out; for a definition, its right side. */
  expressions: Expression[];
}

function refuse(message: string): never {
  throw new InputError("bad-formula", message);
}

function constantOf(expression: Expression): number {
  if (expression.kind === "unary" && expression.operator === "-") return -constantOf(expression.operand);
  return expression.kind === "number" ? expression.value : NaN;
}

function readDistribution(right: Expression): { distribution: string; args: Expression[] } {
  const names = [...DISTRIBUTIONS.keys()];
  if (right.kind !== "call" || !DISTRIBUTIONS.has(right.name)) {
    const hint = right.kind === "call" && didYouMean(right.name, names);
    refuse(
      `${print(right)} is not a distribution.${hint || ` They are ${names.join(", ")}. Write a model like ${LIKE}.`}`,
    );
  }
  const wanted = distributionOf(right.name).arguments;
  const args = [...right.args];
  const isHalf = right.name.startsWith("half");
  if (isHalf && args.length === wanted.length - 1) args.splice(-1, 0, { kind: "number", value: 0 });
  if (args.length !== wanted.length || right.named.length > 0)
    refuse(
      `${print(right)} must be written ${right.name}(${wanted.join(", ")}), with unnamed arguments in that order.`,
    );
  if (isHalf && constantOf(args[args.length - 2]) !== 0) refuse(`The centre of ${print(right)} must be 0.`);
  // On the logit scale, a probability never rounds to 0 or 1.
  const last = args[args.length - 1];
  if (
    DISTRIBUTIONS.has(`${right.name}Logit`) &&
    [...EXTRAS.keys()].some((name) => isCall(last, name)) &&
    childrenOf(last).length === 1
  )
    return { distribution: `${right.name}Logit`, args: [...args.slice(0, -1), ...childrenOf(last)] };
  return { distribution: right.name, args };
}

function priorSupport(text: string, distribution: string, args: Expression[]): Support {
  const { support, discrete } = distributionOf(distribution);
  if (discrete) refuse(`In ${text}, the left side is not a column, and a parameter cannot be discrete.`);
  if (support) return support;
  const [lower, upper] = args.map(constantOf);
  return lower < upper ? [lower, upper] : refuse(`In ${text}, the ends must be two ascending numbers.`);
}

function references(expressions: Expression[]): Extract<Expression, { kind: "name" | "index" }>[] {
  const found: ReturnType<typeof references> = [];
  for (const expression of expressions)
    walk(expression, (node) => {
      if (node.kind === "name" || node.kind === "index") found.push(node);
    });
  return found;
}

function checkReferences(statements: ModelStatement[], columns: string[]): void {
  const priors = new Map(statements.filter(({ role }) => role === "prior").map((prior) => [prior.name, prior]));
  if (!statements.some(({ role }) => role === "observation")) {
    const hint = [...priors.keys()]
      .reverse()
      .map((name) => didYouMean(name, columns))
      .find(Boolean);
    refuse(
      `No statement has a column on its left, so the model ignores the data.${hint ?? ` The columns are ${listSome(columns)}.`}`,
    );
  }
  if (priors.size === 0) refuse(`The model has no parameter. Give each a prior, like ${LIKE}.`);
  for (const { text, expressions, distribution } of statements) {
    for (const node of references(expressions)) {
      const prior = priors.get(node.name);
      if (!prior && (node.kind === "index" || parameterNames([node], columns).length > 0))
        refuse(
          `In ${text}, ${node.name} is not a column, has no prior, and is not defined above.${didYouMean(node.name, [...columns, ...priors.keys()])}`,
        );
      if (prior && print(node) !== print(prior.expressions[0]))
        refuse(`In ${text}, write ${print(prior.expressions[0])} as its prior does.`);
    }
    if (distribution?.startsWith("binomial") && references([expressions[1]]).some(({ name }) => priors.has(name)))
      refuse(`In ${text}, the number of trials must be data.`);
  }
  const waiting = new Map(priors);
  const isReady = ({ expressions }: ModelStatement): boolean =>
    !references(expressions.slice(1)).some(({ name }) => waiting.has(name));
  while (waiting.size > 0) {
    const ready = [...waiting.values()].find(isReady);
    if (!ready) refuse(`The priors of ${listSome([...waiting.keys()])} depend on themselves.`);
    waiting.delete(ready.name);
  }
}

/** A name that is exactly a column is observed, and any other is a parameter. */
export function readStatements(source: string, columns: string[]): ModelStatement[] {
  const definitions = new Map<string, { value: Expression; size: number }>();
  const declared = new Set<string>();
  const statements = parseStatements(source).map(({ left, relation, right: written }): ModelStatement => {
    if (!left) refuse(`${print(written)} has nothing on its left. Write a model like ${LIKE}.`);
    const text = `${print(left)} ${relation} ${print(written)}`;
    let size = 0;
    const right = rewrite(written, (node) => {
      const known = node.kind === "name" || node.kind === "index" ? definitions.get(print(node)) : undefined;
      if ((size += known?.size ?? 1) > MOST_NODES)
        throw new InputError("limit", `With its definitions written out, ${text} is too long.`);
      return known?.value;
    });
    const isNamed = (left.kind === "name" || left.kind === "index") && !columns.includes(left.name);
    const key = isNamed ? left.name : print(left);
    if (declared.has(key)) refuse(`${key} is on the left of two statements.`);
    declared.add(key);
    const subject = { text, name: key, ...(left.kind === "index" && { by: left.by }) };
    if (relation === "=") {
      if (!isNamed) refuse(`In ${text}, the left side must be a new name.`);
      definitions.set(print(left), { value: right, size });
      return { ...subject, role: "definition", expressions: [right] };
    }
    const { distribution, args } = readDistribution(right);
    const expressions = [left, ...args];
    if (isNamed)
      return { ...subject, role: "prior", distribution, expressions, support: priorSupport(text, distribution, args) };
    if (left.kind === "index" || parameterNames([left], columns).length > 0)
      refuse(`In ${text}, the left side must be a parameter, or an expression in columns alone.`);
    return { ...subject, role: "observation", distribution, expressions };
  });
  checkReferences(statements, columns);
  return statements;
}
