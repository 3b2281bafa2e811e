import { expect, test } from "vitest";
import { BlockProgram } from "./block-program";
import { differentiate, linearParameters } from "./differentiate";
import { ONE_ARGUMENT } from "./functions";
import { parameterNames, ParametricReader } from "./parametric";
import { parseExpression } from "./parse";
import { print } from "./syntax";

function compile(source, parameters = ["a", "b"]) {
  const reader = new ParametricReader(parameters);
  const { graph } = reader;
  const value = reader.read(parseExpression(source));
  const slopes = parameters.map((_, j) => differentiate(graph, value, graph.parameter(j)));
  const program = new BlockProgram(graph, [value, ...slopes, differentiate(graph, slopes[0], graph.parameter(1))]);
  return { reader, value, program, at: (theta, x) => program.evaluate(theta, [Float64Array.of(x)], 1).map(([v]) => v) };
}

test.each([
  ...[...ONE_ARGUMENT.keys()].map((name) => `${name}(a * b + x)`),
  ...["a / (b + x)", "(a + x)^b", "-a^2 * b", "log(a + x, b)", "atan2(a, b * x)", "a %% (b * x)", "(a * x)^-1.5"],
  ...["pmax(a, b * x) * min(a, b)", "ifelse(x < a, a * b, b^3)"],
])("the derivatives of %s equal finite differences", (source) => {
  const { at } = compile(source);
  const [a, b, x, step] = [0.41, 0.7, 0.3, 1e-6];
  const inB = (k) => (at([a, b + step], x)[k] - at([a, b - step], x)[k]) / (2 * step);
  const inA = (at([a + step, b], x)[0] - at([a - step, b], x)[0]) / (2 * step);
  [inA, inB(0), inB(1)].forEach((slope, k) => expect(at([a, b], x)[k + 1]).toBeCloseTo(slope, 5));
});

test("a dose of 0 has finite slopes in a power and a Hill curve", () => {
  expect(compile("a * x^b").at([2, 0.5], 0).slice(0, 3)).toEqual([0, 0, 0]);
  expect(compile("1 / (1 + (a / x)^b)").at([2, 1.5], 0).slice(0, 3).map(Math.abs)).toEqual([0, 0, 0]);
});

test("exp(x) and 1 keep their difference near x = 0", () => {
  expect(compile("1 - exp(-a * x)").at([1e-20, 0], 2).slice(0, 2)).toEqual([2e-20, 2]);
  expect(compile("exp(a * x) - 1").at([1e-20, 0], 2).slice(0, 2)).toEqual([2e-20, 2]);
});

test("blocks join up", () => {
  const x = new Float64Array(700).map((_, i) => i / 100);
  expect(compile("exp(a) * x + b").program.evaluate([1, 2], [x], 700)[0]).toEqual(x.map((v) => Math.exp(1) * v + 2));
});

test("parts without parameters become inputs, and letter case counts", () => {
  const source = "k * log(K) + b * (arm == 'B') * lag(y, 2) + pi";
  expect(parameterNames([parseExpression(source)], ["K", "arm", "y"])).toEqual(["k", "b"]);
  expect(compile(source, ["k", "b"]).reader.inputs.map((input) => print(input))).toEqual([
    "log(K)",
    "arm == 'B'",
    "lag(y, 2)",
    "pi",
  ]);
  expect(() => compile("lag(a * x)")).toThrow(/holds the parameter a/);
});

test.each([
  ["a + b * exp(c * x)", [0, 1]],
  ["a * b * x + c^2", [0]],
  ["a * (x > b) + pmax(c, x)", [0]],
])("the linear parameters of %s", (source, linear) => {
  const { reader, value } = compile(source, ["a", "b", "c"]);
  expect(linearParameters(reader.graph, [value], 3)).toEqual(linear);
});
