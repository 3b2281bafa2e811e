// Numbers and sentences, as messages and methods paragraphs write them.

/** Rounded to significant digits, with no trailing zeros. */
export function rounded(value: number, digits: number = 3): number {
  return Number(value.toPrecision(digits));
}

/** "p = 0.012", or "p < 0.001". */
export function pText(pValue: number): string {
  return pValue < 0.001 ? "p < 0.001" : `p = ${rounded(pValue, 2)}`;
}

/** A paragraph of the sentences that apply. */
export function sentences(...parts: (string | false | undefined)[]): string {
  return parts.filter(Boolean).join(" ");
}
