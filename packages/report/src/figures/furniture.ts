// What surrounds a figure's panel, written as SVG so that the figure stands alone in one file.
import { shorten } from "@estimand/formula";
import type { Curve, Figure } from "@estimand/registry";
import { escapeMarkup } from "../escape";
import { formatStatistic } from "../tables/numbers";

export const CHARACTER_WIDTH = 6.6;
const LINE_HEIGHT = 18;

export interface Block {
  svg: string;
  height: number;
}

export function text(x: number, y: number, content: string, attributes: string = ""): string {
  return `<text x="${x.toFixed(1)}" y="${y}" ${attributes}>${escapeMarkup(content)}</text>`;
}

function swatch({ kind, style }: Curve, x: number, y: number, color: string): string {
  if (kind === "points" || kind === "ticks") return `<circle cx="${x + 9}" cy="${y}" r="3.5" fill="${color}"/>`;
  if (kind === "bars")
    return `<rect x="${x + 3}" y="${y - 5}" width="12" height="10" fill="${color}" fill-opacity="0.5"/>`;
  return `<path d="M${x} ${y}h18" stroke="${color}" stroke-width="2.5"${style === "dashed" ? ' stroke-dasharray="5 3"' : ""}/>`;
}

/** An entry for each group, shown as its first layer is drawn. */
export function legend(entries: { curve: Curve; color: string }[], left: number, right: number): Block {
  let [x, y] = [left, 10];
  const items = entries.map(({ curve, color }) => {
    const label = shorten(curve.group, 60);
    const width = 40 + CHARACTER_WIDTH * label.length;
    if (x > left && x + width > right) [x, y] = [left, y + LINE_HEIGHT];
    x += width;
    return swatch(curve, x - width, y, color) + text(x - width + 24, y + 4, label);
  });
  return { svg: items.join(""), height: entries.length > 0 ? y + 8 : 0 };
}

export function colorBar(
  label: string,
  valueAt: (share: number) => number,
  colorOf: (value: number) => string,
  left: number,
): Block {
  const steps = Array.from(
    { length: 40 },
    (_, k) => `<rect x="${left + 6 * k}" y="4" width="6.5" height="10" fill="${colorOf(valueAt((k + 0.5) / 40))}"/>`,
  );
  const ticks = [0, 0.5, 1].map((share) =>
    text(left + 240 * share, 28, String(Number(valueAt(share).toPrecision(3))), 'text-anchor="middle"'),
  );
  return { svg: [...steps, ...ticks, text(left + 252, 13, label)].join(""), height: 32 };
}

export function atRiskTable(
  figure: Figure,
  xOf: (value: number) => number,
  colorOf: (group: string) => string,
  left: number,
): Block {
  const { atRisk = [], x } = figure;
  if (atRisk.length === 0) return { svg: "", height: 0 };
  const rows = atRisk.flatMap(({ group, counts }, g) => {
    const y = 30 + LINE_HEIGHT * g;
    const label = text(left - 24, y, shorten(group, 24), `text-anchor="end" fill="${colorOf(group)}"`);
    return [
      label,
      ...counts.map((count, k) =>
        text(xOf(x.ticks?.[k] ?? 0), y, formatStatistic(Number(count.toFixed(1))), 'text-anchor="middle"'),
      ),
    ];
  });
  return {
    svg: text(4, 12, "Number at risk", 'font-weight="600"') + rows.join(""),
    height: 20 + LINE_HEIGHT * atRisk.length,
  };
}
