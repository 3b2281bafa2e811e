import { shorten } from "@estimand/formula";
import type { Axis, Curve, Figure } from "@estimand/registry";
import * as Plot from "@observablehq/plot";
import { parseHTML } from "linkedom";
import { escapeMarkup, plainText } from "../escape";
import type { AnyResult } from "../tables/sections";
import { atRiskTable, CHARACTER_WIDTH, colorBar, legend, text, type Block } from "./furniture";
import { marksOf, MUTED, PALETTE } from "./marks";

const WIDTH = 720;
const FONT = "Helvetica, Arial, sans-serif";

function tickFormat({ ticks, tickLabels }: Axis): (value: number) => string {
  if (ticks && tickLabels) return (value) => plainText(shorten(tickLabels[ticks.indexOf(value)] ?? "", 28));
  return (value) =>
    value !== 0 && (Math.abs(value) >= 1e6 || Math.abs(value) < 1e-4)
      ? Number(value.toPrecision(8)).toExponential()
      : String(Number(value.toPrecision(8)));
}

function scaleOf(axis: Axis, inset: number): Plot.ScaleOptions {
  const { domain, log, ticks, label } = axis;
  // A log axis has many minor ticks, which Plot leaves unlabelled when given a specifier.
  const format = log && !ticks ? "~g" : tickFormat(axis);
  return {
    domain,
    type: log ? "log" : "linear",
    ticks,
    tickFormat: format,
    label: plainText(label),
    labelAnchor: "center",
    labelArrow: "none",
    inset,
  };
}

function ruleMarks({ x, y }: Figure): Plot.Markish[] {
  const line = { stroke: "#555", strokeDasharray: "3 3" };
  const words = { fill: "#444", stroke: "white", strokeWidth: 3 };
  return [
    ...(x.rules ?? []).flatMap(({ at, label = "" }) => [
      Plot.ruleX([at], line),
      Plot.text([plainText(label)], { ...words, x: at, frameAnchor: "top", textAnchor: "start", dx: 5 }),
    ]),
    ...(y.rules ?? []).flatMap(({ at, label = "" }) => [
      Plot.ruleY([at], line),
      Plot.text([plainText(label)], { ...words, y: at, frameAnchor: "right", dy: -8, dx: -3 }),
    ]),
  ];
}

/** The colour of a heat map's value, and the value at each share of the way along its scale. */
function heatScale(
  { z }: Figure,
  curves: Curve[],
): { colorOf: (value: number) => string; valueAt: (share: number) => number } {
  const [forward, back] = z?.log ? [Math.log, Math.exp] : [Number, Number];
  const values = (z?.domain ?? curves.flatMap((curve) => (curve.kind === "heatmap" ? (curve.z ?? []) : [])))
    .map((value) => forward(value))
    .filter(Number.isFinite);
  let [low, high] = values.reduce(
    ([least, most], value) => [Math.min(least, value), Math.max(most, value)],
    [Infinity, -Infinity],
  );
  if (z?.midpoint !== undefined) {
    const reach = Math.max(high - forward(z.midpoint), forward(z.midpoint) - low);
    [low, high] = [forward(z.midpoint) - reach, forward(z.midpoint) + reach];
  }
  const scale = Plot.scale({
    color: { type: "linear", domain: [0, 1], clamp: true, scheme: z?.midpoint === undefined ? "viridis" : "burd" },
  });
  return {
    colorOf: (value) => scale.apply((forward(value) - low) / (high - low || 1)),
    valueAt: (share) => back(low + share * (high - low)),
  };
}

function stack(blocks: Block[]): Block {
  let height = 0;
  const svg = blocks
    .map((block) => `<g transform="translate(0 ${(height += block.height) - block.height})">${block.svg}</g>`)
    .join("\n");
  return { svg, height };
}

function drawFigure(figure: Figure, curves: Curve[]): Block {
  const groups = [...new Set(curves.filter(({ style }) => style !== "muted").map(({ group }) => group))];
  const groupColor = (group: string): string => PALETTE[Math.max(0, groups.indexOf(group)) % PALETTE.length];
  const colorOf = (curve: Curve): string => (curve.style === "muted" ? MUTED : groupColor(curve.group));
  const hasHeat = curves.some(({ kind }) => kind === "heatmap");
  const heat = heatScale(figure, curves);
  const marks = curves.map((curve) => marksOf(curve, colorOf(curve), heat.colorOf));

  const longest = (labels: string[] = []): number =>
    CHARACTER_WIDTH *
    Math.min(
      26,
      labels.reduce((most, { length }) => Math.max(most, length), 0),
    );
  const marginLeft = Math.max(
    68,
    34 + longest(figure.atRisk?.map(({ group }) => group)),
    34 + longest(figure.y.tickLabels),
  );
  const xLabels = figure.x.tickLabels ?? [];
  const isCrowded = xLabels.length * (longest(xLabels) + 8) > (figure.square ? 420 : WIDTH - marginLeft);
  const marginBottom = isCrowded ? 40 + 0.7 * longest(xLabels) : 44;
  const panelHeight = figure.square ? 420 : 310;
  const width = figure.square ? marginLeft + panelHeight + 24 : WIDTH;
  const height = 12 + panelHeight + marginBottom;
  const panel = Plot.plot({
    document: globalThis.document ?? parseHTML("<html></html>").document,
    ...{ width, height, marginLeft, marginBottom, marginTop: 12, marginRight: 24 },
    x: { ...scaleOf(figure.x, hasHeat ? 0 : 6), tickRotate: isCrowded ? -40 : 0, line: true },
    y: { ...scaleOf(figure.y, hasHeat ? 0 : 6), grid: !hasHeat, line: true },
    marks: [...marks.flatMap(({ behind }) => behind), ...ruleMarks(figure), ...marks.flatMap(({ front }) => front)],
  });

  panel.setAttribute("font-family", FONT);
  panel.setAttribute("font-size", "12");
  panel.setAttribute("overflow", "visible");

  const entries = curves.filter(
    (curve, k) => curve.group !== "" && curves.findIndex(({ group }) => group === curve.group) === k,
  );
  return stack([
    { svg: text(marginLeft, 20, figure.title, 'font-size="14" font-weight="600"'), height: 28 },
    legend(
      entries.map((curve) => ({ curve, color: colorOf(curve) })),
      marginLeft,
      WIDTH,
    ),
    ...(hasHeat ? [colorBar(figure.z?.label ?? "", heat.valueAt, heat.colorOf, marginLeft)] : []),
    { svg: panel.outerHTML, height },
    atRiskTable(figure, (value) => panel.scale("x")?.apply(value) ?? 0, groupColor, marginLeft),
    { svg: "", height: 8 },
  ]);
}

function svgDocument({ svg, height }: Block, title: string): string {
  const size = `width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}"`;
  const look = `font-family="${FONT}" font-size="12" fill="#1a1a1a" color="#1a1a1a"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" role="img" aria-label="${escapeMarkup(title)}" ${size} ${look}><rect width="100%" height="100%" fill="white"/>\n${svg}\n</svg>\n`;
}

const curvesOf = (result: AnyResult, { id }: Figure): Curve[] => result.curves.filter(({ figure }) => figure === id);

/** One figure as an SVG document. */
export function renderFigure(result: AnyResult, figure: Figure): string {
  return svgDocument(drawFigure(figure, curvesOf(result, figure)), figure.title);
}

/** All the result's figures, one under another, as an SVG document. */
export function renderSvg(result: AnyResult): string {
  return svgDocument(
    stack(result.figures.map((figure) => drawFigure(figure, curvesOf(result, figure)))),
    result.display.title,
  );
}
