import type { Axis, Plot, Row } from "@estimand/registry";

export const KINDS = ["linear", "quadratic"] as const;
const MOST_LABELS = 31;
const MOST_LISTED = 20;

/** One kind of test of every ordered pair, with the cell of an input and an output at `input * p + output`. */
export interface Family {
  z: number[];
  pValues: number[];
  adjusted: number[];
}

/** A group's families, in the order of `KINDS`. */
export interface GroupMap {
  group: string;
  families: Family[];
}

/** Linear tests are symmetric, so only one of a pair's two cells counts. */
export function isCounted(kind: number, cell: number, p: number): boolean {
  return kind > 0 || cell % p > Math.floor(cell / p);
}

function verdicts([first, second]: GroupMap[], kind: number, size: number): number[] {
  const others = second.families[kind].adjusted;
  return first.families[kind].adjusted.map((value, cell) =>
    Number.isNaN(value + others[cell]) ? NaN : Number(value <= size) + 2 * Number(others[cell] <= size),
  );
}

const verdictNames = ([first, second]: GroupMap[]): string[] => [
  "neither",
  `${first.group} only`,
  `${second.group} only`,
  "both",
];

export function tablesOf(names: string[], maps: GroupMap[], size: number): Record<string, Row[]> {
  const p = names.length;
  const cells = Array.from({ length: p * p }, (_, cell) => cell).filter((cell) => cell % (p + 1) !== 0);
  const pairAt = (cell: number): Row => ({ output: names[cell % p], input: names[Math.floor(cell / p)] });
  const pairs = maps.flatMap(({ group, families: [linear, quadratic] }) =>
    cells.map((cell) => {
      const row = pairAt(cell);
      if (group) row.group = group;
      [row.linearZ, row.linearP, row.linearAdjusted] = [linear.z[cell], linear.pValues[cell], linear.adjusted[cell]];
      if (quadratic)
        [row.quadraticZ, row.quadraticP, row.quadraticAdjusted] = [
          quadratic.z[cell],
          quadratic.pValues[cell],
          quadratic.adjusted[cell],
        ];
      return row;
    }),
  );
  const strongest = maps[0].families.map((_, kind) => [
    KINDS[kind],
    maps.flatMap(({ group, families }) => {
      const { z, pValues, adjusted } = families[kind];
      return cells
        .filter((cell) => isCounted(kind, cell, p) && adjusted[cell] <= size)
        .sort((a, b) => pValues[a] - pValues[b] || z[b] - z[a])
        .slice(0, MOST_LISTED)
        .map((cell) => ({
          ...(group && { group }),
          ...pairAt(cell),
          z: z[cell],
          pValue: pValues[cell],
          pAdjusted: adjusted[cell],
        }));
    }),
  ]);
  const tables = { ...Object.fromEntries(strongest), pairs };
  if (maps.length < 2) return tables;
  const [labels, found] = [verdictNames(maps), maps[0].families.map((_, kind) => verdicts(maps, kind, size))];
  const byKind = (read: (codes: number[], kind: number) => string | number): Row =>
    Object.fromEntries(found.map((codes, kind) => [KINDS[kind], read(codes, kind)]));
  return {
    ...tables,
    agreement: labels.map((label, code) => ({
      significantIn: label,
      ...byKind((codes, kind) => cells.filter((cell) => isCounted(kind, cell, p) && codes[cell] === code).length),
    })),
    comparison: cells.map((cell) => ({ ...pairAt(cell), ...byKind((codes) => labels[codes[cell]] ?? "untested") })),
  };
}

export function plotsOf(names: string[], maps: GroupMap[], size: number): Plot[] {
  const p = names.length;
  const x = Array.from({ length: p * p }, (_, cell) => Math.floor(cell / p) + 1);
  const y = x.map((_, cell) => (cell % p) + 1);
  const ticks = names.map((_, j) => j + 1);
  const axis = (label: string, tickLabels: string[]): Axis => ({
    label,
    domain: [0.5, p + 0.5],
    ...(p <= MOST_LABELS && { ticks, tickLabels }),
  });
  const frame = {
    x: axis("Input, by its number", ticks.map(String)),
    y: axis(
      "Output",
      names.map((name, j) => `${name} ${j + 1}`),
    ),
    square: true,
  };
  const titleOf = (kind: number): string => (kind === 0 ? "Linear connections" : "Quadratic connections");
  const matrices = maps.flatMap(({ group, families }) =>
    families.map(({ adjusted }, kind): Plot => ({
      ...frame,
      id: group ? `${KINDS[kind]}-${maps.findIndex((map) => map.group === group) + 1}` : KINDS[kind],
      title: `${titleOf(kind)}${group && `, ${group}`}`,
      caption: "Grey pairs are not significant after adjustment.",
      z: { label: "−log10 adjusted p, up to 20", domain: [0, 20] },
      layers: [
        {
          name: KINDS[kind],
          kind: "heatmap",
          x,
          y,
          z: adjusted.map((value) => (value <= size ? Math.min(20, -Math.log10(value)) : NaN)),
        },
      ],
    })),
  );
  if (maps.length < 2) return matrices;
  const comparisons = maps[0].families.map((_, kind): Plot => {
    const codes = verdicts(maps, kind, size);
    const layers = [1, 2, 3].map((code) => {
      const isShown = (_: number, cell: number): boolean => codes[cell] === code;
      return {
        name: "comparison",
        group: verdictNames(maps)[code],
        kind: "points" as const,
        x: x.filter(isShown),
        y: y.filter(isShown),
      };
    });
    return {
      ...frame,
      id: `${KINDS[kind]}-comparison`,
      title: `${titleOf(kind)}, by the groups in which they are significant`,
      layers,
    };
  });
  return [...matrices, ...comparisons];
}
