import { indicesWhere, sum } from "@estimand/core-linalg";
import { rowsUsed, sentences } from "@estimand/modelling";
import { percent, type Axis, type FindingsOf, type Plot } from "@estimand/registry";
import { CALIBRATION_NAMES, describeSpectra } from "../engine/spectra/options";
import type { MapOptions } from "./options";
import type { ByKind, ConnectionRow, GroupTables, MapOutputs, Pair, PairRow } from "./outputs";
import type { MapData } from "./read";
import { isCounted, type GroupMap } from "./solve";

const KINDS = ["linear", "quadratic"] as const;
const TITLES = ["Linear connections", "Quadratic connections"];
const MOST_LABELS = 31;
const MOST_LISTED = 20;

const ADJUSTMENT_NAMES = {
  holm: "Holm's adjustment",
  "benjamini-hochberg": "Benjamini and Hochberg's adjustment",
  none: "no adjustment",
};

interface Fitted {
  names: string[];
  maps: GroupMap[];
  size: number;
  /** The cells off the diagonal. */
  cells: number[];
}

function pairAt(names: string[], cell: number): Pair {
  return { output: names[cell % names.length], input: names[Math.floor(cell / names.length)] };
}

function pairRows({ names, maps, cells }: Fitted): PairRow[] {
  return maps.flatMap(({ group, families: [linear, quadratic] }) =>
    cells.map((cell) => {
      // Filled in place: a large map has a million rows, and spreading each is slow.
      const row = pairAt(names, cell) as PairRow;
      if (group) row.group = group;
      row.linearZ = linear.z[cell];
      row.linearP = linear.pValues[cell];
      row.linearAdjusted = linear.adjusted[cell];
      if (!quadratic) return row;
      row.quadraticZ = quadratic.z[cell];
      row.quadraticP = quadratic.pValues[cell];
      row.quadraticAdjusted = quadratic.adjusted[cell];
      return row;
    }),
  );
}

/** How many connections of one kind are significant, and a table of each group's strongest. */
function connectionsOf({ names, maps, size, cells }: Fitted, kind: number): { count: number; rows: ConnectionRow[] } {
  let count = 0;
  const rows = maps.flatMap(({ group, families }) => {
    const { z, pValues, adjusted } = families[kind];
    const found = cells.filter((cell) => isCounted(kind, cell, names.length) && adjusted[cell] <= size);
    count += found.length;
    found.sort((a, b) => pValues[a] - pValues[b] || z[b] - z[a]);
    return found.slice(0, MOST_LISTED).map((cell) => ({
      ...(group && { group }),
      ...pairAt(names, cell),
      z: z[cell],
      pValue: pValues[cell],
      pAdjusted: adjusted[cell],
    }));
  });
  return { count, rows };
}

/** For each kind of test and each cell, the place in `labels` of the groups in which it is significant. */
interface Agreement {
  labels: string[];
  codes: number[][];
}

function agreementOf({ maps: [first, second], size }: Fitted): Agreement {
  const codes = first.families.map(({ adjusted }, kind) => {
    const others = second.families[kind].adjusted;
    return adjusted.map((value, cell) =>
      Number.isNaN(value + others[cell]) ? NaN : Number(value <= size) + 2 * Number(others[cell] <= size),
    );
  });
  return { labels: ["neither", `${first.group} only`, `${second.group} only`, "both"], codes };
}

function groupTables({ names, cells }: Fitted, { labels, codes }: Agreement): GroupTables {
  const byKind = <Value>(read: (own: number[], kind: number) => Value): ByKind<Value> => ({
    linear: read(codes[0], 0),
    ...(codes.length > 1 && { quadratic: read(codes[1], 1) }),
  });
  return {
    agreement: labels.map((label, code) => ({
      significantIn: label,
      ...byKind(
        (own, kind) => cells.filter((cell) => isCounted(kind, cell, names.length) && own[cell] === code).length,
      ),
    })),
    comparison: cells.map((cell) => ({ ...pairAt(names, cell), ...byKind((own) => labels[own[cell]] ?? "untested") })),
  };
}

function plotsOf({ names, maps, size }: Fitted, agreement: Agreement | undefined): Plot[] {
  const p = names.length;
  const x = Array.from({ length: p * p }, (_, cell) => Math.floor(cell / p) + 1);
  const y = x.map((_, cell) => (cell % p) + 1);
  const ticks = names.map((_, j) => j + 1);
  const numbered = names.map((name, j) => `${name} ${j + 1}`);
  const axis = (label: string, tickLabels: string[]): Axis => ({
    label,
    domain: [0.5, p + 0.5],
    ...(p <= MOST_LABELS && { ticks, tickLabels }),
  });
  const frame = { x: axis("Input, by its number", ticks.map(String)), y: axis("Output", numbered), square: true };
  const evidence = (adjusted: number): number => (adjusted <= size ? Math.min(20, -Math.log10(adjusted)) : NaN);
  const matrices = maps.flatMap(({ group, families }, g) =>
    families.map(({ adjusted }, kind): Plot => ({
      ...frame,
      id: group ? `${KINDS[kind]}-${g + 1}` : KINDS[kind],
      title: `${TITLES[kind]}${group && `, ${group}`}`,
      caption: "Grey pairs are not significant after adjustment.",
      z: { label: "−log10 adjusted p, up to 20", domain: [0, 20] },
      layers: [{ name: KINDS[kind], kind: "heatmap", x, y, z: adjusted.map(evidence) }],
    })),
  );
  if (!agreement) return matrices;
  const comparisons = agreement.codes.map((codes, kind): Plot => ({
    ...frame,
    id: `${KINDS[kind]}-comparison`,
    title: `${TITLES[kind]}, by the groups in which they are significant`,
    layers: agreement.labels.slice(1).map((group, k) => {
      const isShown = (_: number, cell: number): boolean => codes[cell] === k + 1;
      return { name: "comparison", group, kind: "points", x: x.filter(isShown), y: y.filter(isShown) };
    }),
  }));
  return [...matrices, ...comparisons];
}

export function mapFindings(
  data: MapData,
  maps: GroupMap[],
  options: MapOptions,
): FindingsOf<MapOutputs, { series: string[] }> {
  const { names } = data;
  const { products, maxLag, size } = data.settings;
  const p = names.length;
  const cells = Array.from(indicesWhere(p * p, (cell) => cell % (p + 1) !== 0));
  const fitted = { names, maps, size, cells };
  const linear = connectionsOf(fitted, 0);
  const quadratic = options.quadratic ? connectionsOf(fitted, 1) : undefined;
  const agreement = maps.length > 1 ? agreementOf(fitted) : undefined;
  return {
    ...rowsUsed(data.frame),
    n: sum(data.panels.map(({ length }) => length)),
    statistics: {
      series: p,
      linearConnections: linear.count,
      ...(quadratic && { quadraticConnections: quadratic.count }),
      maxLag,
    },
    tables: {
      linear: linear.rows,
      ...(quadratic && { quadratic: quadratic.rows }),
      pairs: pairRows(fitted),
      ...(agreement && groupTables(fitted, agreement)),
    },
    plots: plotsOf(fitted, agreement),
    display: {
      tables: {
        linear: "The strongest linear connections",
        quadratic: "The strongest quadratic connections",
        agreement: "Pairs by group",
      },
      labels: { maxLag: "Lag window M", pAdjusted: "Adjusted p" },
      methods: sentences(
        `Each pair of ${p} series${options.id === undefined ? "" : ", averaged over subjects,"} was tested for linear coupling by ${describeSpectra(maxLag, options)}.`,
        quadratic &&
          `Each ordered pair was then tested for quadratic coupling through the input's products at lags ${products.join(", ")}, given the input where the linear test rejected.`,
        `The statistics were referred to ${CALIBRATION_NAMES[options.calibration]}, at the ${percent(size)} level with ${ADJUSTMENT_NAMES[options.multiplicity]} in each family.`,
      ),
    },
    model: { series: names },
  };
}
