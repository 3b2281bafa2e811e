import { waldCoefficient } from "@estimand/registry";
import { expect, test } from "vitest";
import { renderHtml, renderSvg } from "./html";
import { renderCsv, renderMarkdown, renderText } from "./index";
import { formatP } from "./tables/numbers";

const grid = { x: [0, 1, 0, 1], y: [0, 0, 1, 1], z: [1, 2, 3, 5], x2: [1, 2, 1, 2], y2: [1, 1, 2, 2] };
const KINDS = ["line", "step", "points", "ticks", "bars", "segments", "heatmap", "contour"];

const resultWith = (term) => ({
  options: { formula: "y ~ x", level: 0.95 },
  n: 10,
  dropped: 2,
  coefficients: [waldCoefficient(term, 0.5, 0.2, 0.95), waldCoefficient("age", -0.01234, 0.0311, 0.95)],
  statistics: { logLik: -12.3456 },
  tests: [],
  tables: {},
  figures: KINDS.map((id) => ({
    id,
    title: term,
    x: { label: term },
    y: { label: term, rules: [{ at: 0.5, label: term }] },
  })),
  curves: KINDS.map((kind) => ({ ...grid, name: kind, kind, figure: kind, group: term })),
  convergence: { converged: false, iterations: 3 },
  warnings: [{ code: "odd", message: term }],
  notes: [],
  display: { title: "A fit", citation: "", methods: "", ratio: "HR" },
});

test("the terminal table is aligned, with ratios and their intervals", () => {
  expect(renderText(resultWith("arm[b]")).split("\n")).toEqual([
    "A fit",
    "y ~ x",
    "n = 10 (2 rows left out for missing values)",
    "",
    "Coefficients",
    "Term    Estimate      SE     HR    95% interval      z      p",
    "─────────────────────────────────────────────────────────────",
    "arm[b]    0.5000  0.2000  1.649  (1.114, 2.440)   2.50  0.012",
    "age      -0.0123  0.0311  0.988  (0.929, 1.050)  -0.40  0.692",
    "",
    "Summary",
    "Log-likelihood  -12.35",
    "",
    "NOT CONVERGED after 3 iterations.",
    "",
  ]);
});

test("a p-value never rounds across 0.05, or to 0", () => {
  expect([0.04996 - 1e-4, 0.0503, 1e-9, 0.2].map(formatP)).toEqual(["0.0499", "0.0503", "<0.0001", "0.200"]);
});

test("every kind of layer draws, with no undefined coordinate", () => {
  const svg = renderSvg(resultWith("a"));
  expect(svg.match(/<svg/g)).toHaveLength(KINDS.length + 1);
  expect(svg).not.toMatch(/NaN|undefined/);
});

test("a user's text stays text", () => {
  const result = resultWith('<script>alert("x")</script>\u001b[2J');
  for (const output of [renderHtml(result), renderSvg(result)]) expect(output).not.toContain("<script");
  for (const output of [renderHtml(result), renderText(result), renderMarkdown(result)])
    expect(output).not.toContain("\u001b");
  expect(renderCsv([{ a: "=1+1", b: -2, c: NaN }])).toBe("a,b,c\n'=1+1,-2,\n");
});

test("a caveat stands in the coefficients' title in every format", () => {
  const plain = resultWith("arm");
  const result = { ...plain, display: { ...plain.display, caveat: "too narrow" } };
  for (const render of [renderText, renderMarkdown, renderHtml])
    expect(render(result)).toContain("Coefficients (too narrow)");
});
