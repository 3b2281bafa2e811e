// From the formula's (effects | group) terms and the spatial option to a layout, and from new rows to their loadings.
import {
  cholesky,
  columnOf,
  crossProduct,
  dot,
  fromColumns,
  fromRows,
  independentColumns,
  matrix,
  rowOf,
  solveLower,
  toRows,
  type Matrix,
} from "@estimand/core-linalg";
import {
  applyDesign,
  buildDesign,
  levelFinder,
  listedVariables,
  parseExpression,
  parseFormula,
  print,
  termVariables,
  type DesignRecipe,
  type Expression,
  type Formula,
  type Frame,
  type Table,
} from "@estimand/formula";
import { mean, sample } from "@estimand/probability";
import { InputError } from "@estimand/registry";
import type { Loading } from "./equations";
import { layoutOf, type Layout, type Term, type TermRows } from "./layout";
import { partition } from "./moments";
import { chooseKnots } from "./spatial";

const MOST_EFFECTS_PER_LEVEL = 10;
/** Of the terms beyond the largest factor, which share one dense matrix. */
const MOST_DENSE_EFFECTS = 3000;
const MOST_SITES_TIMES_KNOTS = 20_000_000;

/** The random terms of one grouping, whose levels are the combinations of `factors`. */
export interface Grouped {
  factors: Expression[];
  parts: { effects: Formula; correlated: boolean }[];
}

export interface GroupCoding {
  label: string;
  factors: string[];
  /** Each factor's own levels, and each combination as their indices joined by colons. */
  factorLevels: string[][];
  combinations: string[];
  recipes: DesignRecipe[];
  effects: string[];
  /** A design row is this lower triangle times the uncorrelated, unit row that the fit uses. */
  unscaling: number[][];
}

interface SpaceCoding {
  coordinates: string[];
  center: number[];
  scale: number;
}

export interface EffectsCoding {
  terms: Term[];
  groups: GroupCoding[];
  space?: SpaceCoding;
}

/** `a:b` is one grouping, and `a/b` is a and a:b. */
function groupingsOf(group: Expression): Expression[][] {
  if (group.kind !== "binary" || ![":", "/", "+", "*"].includes(group.operator)) return [[group]];
  const left = groupingsOf(group.left);
  const right = groupingsOf(group.right);
  if (group.operator === ":") return left.flatMap((outer) => right.map((inner) => [...outer, ...inner]));
  if (group.operator === "/") return [...left, ...right.map((inner) => [...left[left.length - 1], ...inner])];
  throw new InputError(
    "bad-formula",
    `${print(group)} is not a grouping. Write crossed factors as (1 | a) + (1 | b), and nested ones as (1 | a/b).`,
  );
}

export function readGroupings(formula: Formula, source: string): Grouped[] {
  // The parser reads || as |, so the text has to tell them apart.
  const bars: string[] = source.match(/\|\|?/g) ?? [];
  if (bars.includes("||") && bars.length !== formula.random.length)
    throw new InputError(
      "bad-formula",
      "It is unclear which term || belongs to. Write independent effects as (1 | g) + (0 + x | g).",
    );
  const byLabel = new Map<string, Grouped>();
  formula.random.forEach(({ effects, group }, k) => {
    for (const factors of groupingsOf(group)) {
      const label = factors.map((factor) => print(factor)).join(":");
      const parts = [...(byLabel.get(label)?.parts ?? []), { effects, correlated: bars[k] !== "||" }];
      byLabel.set(label, { factors, parts });
    }
  });
  return [...byLabel.values()];
}

export function groupedVariables(groupings: Grouped[]): Expression[] {
  return groupings.flatMap(({ factors, parts }) => [
    ...factors,
    ...parts.flatMap(({ effects }) => termVariables(effects)),
  ]);
}

export function readCoordinates(spatial: string | undefined, table: Table): Expression[] {
  if (spatial === undefined) return [];
  const like = "~ east + north";
  return listedVariables(parseFormula(spatial, table, { like, response: false }), like, 1, 3);
}

function joinDesigns(designs: { x: Matrix }[], rows: number): Matrix {
  const columns = designs.flatMap(({ x }) => Array.from({ length: x.cols }, (_, j) => columnOf(x, j)));
  return fromColumns(columns, rows);
}

/** The rows on the scale of the fit. It may overwrite z. */
function unscaled(z: Matrix, unscaling: Matrix): Float64Array {
  if (z.cols === 1) return z.data.map((value) => value / unscaling.data[0]);
  for (let i = 0; i < z.rows; i++) solveLower(unscaling, rowOf(z, i));
  return z.data;
}

/** Each row's combination, numbered as the combinations sort. */
function combine(factors: { codes: Int32Array; levels: string[] }[]): { codes: Int32Array; combinations: string[] } {
  if (factors.length === 1) return { codes: factors[0].codes, combinations: factors[0].levels.map((_, k) => `${k}`) };
  const keys = Array.from(factors[0].codes, (_, i) => factors.map(({ codes }) => codes[i]).join(":"));
  const combinations = [...new Set(keys)].sort(new Intl.Collator("en", { numeric: true }).compare);
  const codeOf = new Map(combinations.map((key, code) => [key, code]));
  return { codes: Int32Array.from(keys, (key) => codeOf.get(key) as number), combinations };
}

function readGroup(frame: Frame, { factors, parts }: Grouped): TermRows & { coding: GroupCoding } {
  const label = factors.map((factor) => print(factor)).join(":");
  const columns = factors.map((factor) => frame.factor(factor));
  const { codes, combinations } = combine(columns);
  const designs = parts.map(({ effects }) => buildDesign(frame, effects));
  const effects = designs.flatMap(({ names }) => names);
  const z = joinDesigns(designs, frame.n);
  const refuse = (problem: string): InputError =>
    new InputError("bad-random-effects", `The random effects of ${label} cannot be estimated: ${problem}.`);
  if (z.cols < 1 || z.cols > MOST_EFFECTS_PER_LEVEL)
    throw refuse(`a level takes 1 to ${MOST_EFFECTS_PER_LEVEL} effects`);
  if (combinations.length < 2) throw refuse("it has only one level");
  if (combinations.length >= frame.n) throw refuse("every row has its own level");
  const gram = crossProduct(z);
  if (independentColumns(gram).length < z.cols) throw refuse(`${effects.join(", ")} are collinear or repeated`);

  const blocks = designs.flatMap(({ names }, k) =>
    names.map((_, a) => k * MOST_EFFECTS_PER_LEVEL + (parts[k].correlated ? 0 : a)),
  );
  const within = gram.data.map((value, at) =>
    blocks[at % z.cols] === blocks[Math.floor(at / z.cols)] ? value / frame.n : 0,
  );
  const unscaling = cholesky(matrix(z.cols, z.cols, within)) as Matrix;
  const coding = {
    label,
    factors: factors.map((factor) => print(factor)),
    factorLevels: columns.map(({ levels }) => levels),
    combinations,
    recipes: designs.map(({ recipe }) => recipe),
    effects,
    unscaling: toRows(unscaling),
  };
  return { coding, term: { levels: combinations.length, blocks }, codes, z: unscaled(z, unscaling) };
}

function placesOf(frame: Frame, { coordinates, center, scale }: SpaceCoding): number[][] {
  const columns = coordinates.map((text, j) =>
    frame.numbers(parseExpression(text)).map((value) => (value - center[j]) / scale),
  );
  return toRows(fromColumns(columns, frame.n));
}

function readSpace(frame: Frame, coordinates: Expression[], knots: number): TermRows & { coding: SpaceCoding } {
  const columns = coordinates.map((coordinate) => frame.numbers(coordinate));
  const center = columns.map((values) => mean(values));
  const deviations = columns.map((values, j) => values.map((value) => value - center[j]));
  const scale = Math.sqrt(mean(deviations.map((values) => dot(values, values) / frame.n)));
  const coding = { coordinates: coordinates.map((coordinate) => print(coordinate)), center, scale };
  const codeOf = new Map<string, number>();
  const places: number[][] = [];
  const codes = Int32Array.from(placesOf(frame, coding), (place) => {
    if (!codeOf.has(place.join())) codeOf.set(place.join(), places.push(place) - 1);
    return codeOf.get(place.join()) as number;
  });
  if (places.length < 3)
    throw new InputError("bad-random-effects", "A spatial effect needs at least three different places.", "spatial");
  if (places.length * Math.min(knots, places.length) > MOST_SITES_TIMES_KNOTS)
    throw new InputError(
      "limit",
      `The places times the knots may be at most ${MOST_SITES_TIMES_KNOTS}. Round the coordinates, or use fewer knots.`,
      "spatial",
    );
  const term = { levels: places.length, blocks: [0], sites: { places, knots: chooseKnots(places, knots) } };
  return { coding, term, codes, z: new Float64Array(frame.n).fill(1) };
}

export function readLayout(
  frame: Frame,
  groupings: Grouped[],
  coordinates: Expression[],
  knots: number,
): { layout: Layout; coding: EffectsCoding } {
  const sizeOf = ({ term }: { term: Term }): number => term.levels * term.blocks.length;
  const groups = groupings.map((grouped) => readGroup(frame, grouped)).sort((a, b) => sizeOf(b) - sizeOf(a));
  const space = coordinates.length > 0 ? readSpace(frame, coordinates, knots) : undefined;
  const all = space ? [...groups, space] : groups;
  const terms = all.map(({ term }) => term);
  const { width } = partition(terms);
  if (groups.length > 0 && width > MOST_DENSE_EFFECTS)
    throw new InputError(
      "limit",
      `Beside the largest grouping factor there may be ${MOST_DENSE_EFFECTS} random effects and places, and there are ${width}.`,
    );
  return {
    layout: layoutOf(frame.n, all),
    coding: { terms, groups: groups.map(({ coding }) => coding), ...(space && { space: space.coding }) },
  };
}

export function levelName({ combinations, factorLevels }: GroupCoding, level: number): string {
  return combinations[level]
    .split(":")
    .map((code, j) => factorLevels[j][Number(code)])
    .join(":");
}

/** What a new row needs beside the fixed covariates. */
export function effectVariables({ groups, space }: EffectsCoding): string[] {
  const grouped = groups.flatMap(({ factors, recipes }) => [
    ...factors,
    ...recipes.flatMap(({ variables }) => variables.map(({ expression }) => expression)),
  ]);
  return [...grouped, ...(space?.coordinates ?? [])];
}

/** The function from a new row to its part in each term. */
export function loadingsOf(frame: Frame, { terms, groups, space }: EffectsCoding): (i: number) => Loading[] {
  const readers = groups.map((group): ((i: number) => Loading) => {
    const known = group.factors.map((text, j) => {
      const { codes, levels } = frame.factor(parseExpression(text));
      const recoded = levels.map(levelFinder(group.factorLevels[j]));
      return sample(frame.n, (i) => recoded[codes[i]]);
    });
    const codeOf = new Map(group.combinations.map((key, code) => [key, code]));
    const designs = group.recipes.map((recipe) => applyDesign(frame, recipe));
    const design = joinDesigns(designs, frame.n);
    const z = matrix(frame.n, design.cols, unscaled(design, fromRows(group.unscaling)));
    return (i) => ({ level: codeOf.get(known.map((codes) => codes[i]).join(":")) ?? -1, z: rowOf(z, i) });
  });
  if (space) {
    const places = placesOf(frame, space);
    const codeOf = new Map(terms[terms.length - 1].sites?.places.map((place, code) => [place.join(), code]));
    readers.push((i) => ({ level: codeOf.get(places[i].join()) ?? -1, z: [1], place: places[i] }));
  }
  return (i) => readers.map((read) => read(i));
}
