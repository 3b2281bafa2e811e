export type DecimalMark = "point" | "comma";

const PLAIN = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const INFINITE = /^[+-]?(inf(inity)?|∞)$/i;
const DIGITS_AND_MARKS = /^[+-]?[\d.,][\d.,'’ ]*(e[+-]?\d+)?$/i;
/** Groups of three, or India's groups of two before the last three. */
const GROUPED = {
  point: /^[+-]?[1-9](\d{0,2}([,'’ ])\d{3}(\2\d{3})*|\d?(,\d\d)+,\d{3})(\.\d*)?$/,
  comma: /^[+-]?[1-9]\d{0,2}([.'’ ])\d{3}(\1\d{3})*(,\d*)?$/,
};
const LONGEST_NUMBER = 1100;

/** Full-width digits, the true minus sign and no-break spaces, as their plain forms. */
function plainForm(text: string): string {
  return text.replace(/[\uff0b-\uff19\u00a0\u2009\u202f]/g, (wide) => wide.normalize("NFKC")).replace(/^[−–]/, "-");
}

/** The number that trimmed text spells with this decimal mark, or NaN. */
export function readNumber(text: string, mark: DecimalMark): number {
  if (text.length > LONGEST_NUMBER) return NaN;
  if (mark === "point" && PLAIN.test(text)) return Number(text);
  const plain = plainForm(text);
  if (INFINITE.test(plain)) return plain.startsWith("-") ? -Infinity : Infinity;
  if (!DIGITS_AND_MARKS.test(plain)) return NaN;
  let digits = GROUPED[mark].test(plain) ? plain.replace(mark === "point" ? /[,'’ ]/g : /[.'’ ]/g, "") : plain;
  if (mark === "comma") digits = digits.includes(".") ? "" : digits.replace(",", ".");
  return PLAIN.test(digits) ? Number(digits) : NaN;
}

export function isNumberText(text: string): boolean {
  return !Number.isNaN(readNumber(text, "point")) || !Number.isNaN(readNumber(text, "comma"));
}

/** The decimal mark that most of these texts prove, as 0,5 does and 1,500 does not. */
export function provenDecimalMark(texts: readonly string[]): DecimalMark | undefined {
  const proofs = { point: 0, comma: 0 };
  for (const text of texts) {
    if (!text.includes(".") && !text.includes(",")) continue;
    const [byPoint, byComma] = [readNumber(text, "point"), readNumber(text, "comma")];
    if (Number.isNaN(byPoint) !== Number.isNaN(byComma)) proofs[Number.isNaN(byComma) ? "point" : "comma"]++;
  }
  return proofs.comma > proofs.point ? "comma" : proofs.point > 0 ? "point" : undefined;
}

/** A whole number with more digits than a double keeps: two such identifiers could become one. */
export function losesDigits(text: string): boolean {
  if (text.length < 16 || !/^-?[1-9]\d{15,40}$/.test(text)) return false;
  return String(Number(text)) !== text && BigInt(Number(text)) !== BigInt(text);
}

/** The unit or currency of text such as `12 mg`, `5%` or `$1,200`. */
export function unitOf(text: string): string | undefined {
  if (text.length > 60) return undefined;
  const match = /^(\p{Sc}?) ?([+-]?[\d.,]*\d)\s?([\p{L}%°\p{Sc}][\p{L}/²³]*)?$/u.exec(text);
  return match && isNumberText(match[2]) ? match[1] + (match[3] ?? "") || undefined : undefined;
}
