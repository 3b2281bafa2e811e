import { numericColumn, type FactorColumn, type NumericColumn } from "./column";

const TRUTH = new Map([
  ["true", 1],
  ["yes", 1],
  ["false", 0],
  ["no", 0],
]);
const SHORT_WORDS = new Set(["m", "f", "y", "n", "no"]);

/** A factor of yes and no, or of true and false, as 1 and 0. */
export function asLogical({ codes, levels }: FactorColumn): NumericColumn | undefined {
  if (!levels.every((level) => TRUTH.has(level.toLowerCase()))) return undefined;
  const truth = levels.map((level) => TRUTH.get(level.toLowerCase()) as number);
  return numericColumn(
    new Float64Array(codes.length).map((_, row) => truth[codes[row]] ?? NaN),
    true,
  );
}

/** What the spellings of one level share: they may differ in case, width, inner spaces and a final full stop. */
export function spellingKey(level: string): string {
  return level
    .normalize("NFKC")
    .toLowerCase()
    .replace(/\s+/g, " ")
    .replace(/(?<=\p{L}{3})\.$/u, "");
}

/** Whether letter case may be what tells this level from another, as in the genotypes Aa and AaBb. */
export function caseMayMatter(level: string): boolean {
  return (level.length <= 2 && !SHORT_WORDS.has(level.toLowerCase())) || /\p{Ll}\p{Lu}/u.test(level);
}

function meaningKey(level: string): string {
  const number = TRUTH.get(level.toLowerCase()) ?? (level.trim() === "" ? NaN : Number(level));
  return !Number.isNaN(number) && level.length < 16
    ? String(number)
    : caseMayMatter(level)
      ? level
      : spellingKey(level);
}

/** Finds a level by its text or, failing that, as the only one that is the same word or number; else gives −1. */
export function levelFinder(levels: readonly string[]): (text: string) => number {
  const exact = new Map(levels.map((level, code) => [level, code]));
  let alike: Map<string, number> | undefined;
  return (text) => {
    const code = exact.get(text);
    if (code !== undefined) return code;
    if (!alike) {
      alike = new Map();
      for (const [index, key] of levels.map(meaningKey).entries()) alike.set(key, alike.has(key) ? -1 : index);
    }
    return alike.get(meaningKey(text)) ?? -1;
  };
}
