/** The decimals that show `digits` significant digits. */
export function decimalsFor(value: number, digits: number): number {
  if (value === 0 || !Number.isFinite(value)) return 0;
  return Math.max(0, digits - 1 - Math.floor(Math.log10(Math.abs(Number(value.toPrecision(digits))))));
}

const MOST_DECIMALS = 7;

export function fixed(value: number, decimals: number): string {
  if (Number.isNaN(value)) return "NA";
  if (!Number.isFinite(value)) return value > 0 ? "Inf" : "-Inf";
  if (value !== 0 && (decimals > MOST_DECIMALS || Math.abs(value) >= 1e10)) {
    const shown = Math.floor(Math.log10(Math.abs(value))) + decimals;
    return value.toExponential(decimals > MOST_DECIMALS ? Math.min(6, Math.max(2, shown)) : 3);
  }
  const text = value.toFixed(Math.min(decimals, MOST_DECIMALS));
  return Number(text) === 0 ? text.replace("-", "") : text;
}

/** The decimals for `digits` significant digits, without zeros that a short number does not have. */
export function naturalDecimals(value: number, digits: number): number {
  let decimals = decimalsFor(value, digits);
  while (decimals > 0 && decimals <= 100 && Number(value.toFixed(decimals - 1)) === Number(value.toPrecision(13)))
    decimals--;
  return decimals;
}

/** Gives a column one number of decimals, unless its values are too unlike in size for that. */
export function shareDecimals(wanted: number[]): number[] {
  const most = wanted.reduce((a, b) => Math.max(a, b), 0);
  const fewest = wanted.reduce((a, b) => (b > 0 ? Math.min(a, b) : a), most);
  return most - fewest <= 2 && most <= 6 ? wanted.map(() => most) : wanted;
}

/** Decimals for each of a column's values: four digits of the largest, and at least two of each. */
export function columnDecimals(values: number[]): number[] {
  const largest = values.reduce((peak, value) => (Number.isFinite(value) ? Math.max(peak, Math.abs(value)) : peak), 0);
  const common = decimalsFor(largest, largest < 1 ? 3 : 4);
  return shareDecimals(
    values.map((value) => Math.min(naturalDecimals(value, 13), Math.max(common, decimalsFor(value, 2)))),
  );
}

export function formatStatistic(value: number): string {
  return fixed(value, Math.min(naturalDecimals(value, 13), Math.max(2, decimalsFor(value, 4))));
}

export function formatP(p: number): string {
  if (p < 0.0001) return "<0.0001";
  // A value that would round to 0.050 shows on which side it lies.
  return fixed(p, p < 0.01 || Math.abs(p - 0.05) < 0.0005 ? 4 : 3);
}
