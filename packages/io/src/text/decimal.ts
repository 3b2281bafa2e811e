// Reads plain numbers straight from bytes, to the same bits as `Number`.

const POWERS = Float64Array.from({ length: 23 }, (_, k) => Number(`1e${k}`));
const PLUS = 0x2b;
const COMMA = 0x2c;
const MINUS = 0x2d;
const POINT = 0x2e;
const ZERO = 0x30;
const ascii = new TextDecoder();

/** What a cell showed, as bits that a column accumulates. */
export const SAW = {
  point: 1,
  comma: 2,
  /** Its mark cannot be a thousands mark: 0.5 shows that, and 1.500 does not. */
  proof: 4,
  /** It is no plain number, so its column has to be read as text. */
  text: 8,
} as const;

/** a·b − fl(a·b), exactly (Dekker 1971). */
function productError(a: number, b: number): number {
  const aHigh = 134217729 * a - (134217729 * a - a);
  const bHigh = 134217729 * b - (134217729 * b - b);
  return aHigh * bHigh - a * b + aHigh * (b - bHigh) + (a - aHigh) * bHigh + (a - aHigh) * (b - bHigh);
}

/** (high·shift + low) / divisor in twice the precision; NaN where that is too near a tie to be sure of the rounding. */
function longQuotient(high: number, shift: number, low: number, divisor: number): number {
  const product = high * shift;
  const quotient = product / divisor;
  const remainder = product - quotient * divisor - productError(quotient, divisor) + (productError(high, shift) + low);
  const correction = remainder / divisor;
  const margin = quotient * 1e-25;
  const value = quotient + (correction + margin);
  return value === quotient + (correction - margin) ? value : NaN;
}

/** Writes the number in bytes[start, end), NaN for an empty cell or NA, to `values[row]`, and returns what it saw. */
export function readDecimal(bytes: Uint8Array, start: number, end: number, values: Float64Array, row: number): number {
  if (start === end || (end - start === 2 && bytes[start] === 0x4e && bytes[start + 1] === 0x41)) {
    values[row] = NaN;
    return 0;
  }
  const first = bytes[start] === MINUS || bytes[start] === PLUS ? start + 1 : start;
  // The first fifteen significant digits are exact in `high`, and the rest go to `low`.
  let low = 0;
  let lowDigits = 0;
  let mark = -1;
  let at = first;
  // Nine digits fit in an integer, which is quicker.
  let leading = 0;
  for (const stop = Math.min(end, first + 9); at < stop; at++) {
    const digit = bytes[at] - ZERO;
    if (digit >>> 0 <= 9) leading = (Math.imul(leading, 10) + digit) | 0;
    else if (mark < 0 && (digit === POINT - ZERO || digit === COMMA - ZERO)) mark = at;
    else break;
  }
  let high = leading;
  for (; at < end; at++) {
    const digit = bytes[at] - ZERO;
    if (digit >= 0 && digit <= 9) {
      if (high < 1e14) high = high * 10 + digit;
      else {
        low = low * 10 + digit;
        lowDigits++;
      }
    } else if (mark < 0 && (digit === POINT - ZERO || digit === COMMA - ZERO)) mark = at;
    else break;
  }
  // A long whole number may be an identifier.
  if (at - first === (mark < 0 ? 0 : 1) || (mark < 0 && lowDigits > 0)) return SAW.text;
  let power = mark < 0 ? 0 : mark + 1 - at;
  if (at < end) {
    const exponent = readExponent(bytes, at, end);
    if (Number.isNaN(exponent)) return SAW.text;
    power += exponent;
  }

  // Both operands are exact, so one operation rounds correctly (Clinger 1990).
  let value = NaN;
  if (lowDigits === 0 && power >= -22 && power <= 22) value = power < 0 ? high / POWERS[-power] : high * POWERS[power];
  else if (lowDigits <= 4 && power >= -22 && power <= 0)
    value = longQuotient(high, POWERS[lowDigits], low, POWERS[-power]);
  if (Number.isNaN(value)) value = Number(ascii.decode(bytes.subarray(first, end)).replace(",", "."));
  values[row] = bytes[start] === MINUS ? -value : value;
  if (mark < 0) return 0;
  const mayBeThousands = end - mark === 4 && at === end && mark > first && mark - first <= 3 && bytes[first] !== ZERO;
  return (bytes[mark] === POINT ? SAW.point : SAW.comma) | (mayBeThousands ? 0 : SAW.proof);
}

function readExponent(bytes: Uint8Array, start: number, end: number): number {
  if ((bytes[start] | 0x20) !== 0x65) return NaN;
  const sign = bytes[start + 1];
  let at = sign === MINUS || sign === PLUS ? start + 2 : start + 1;
  let exponent = at < end ? 0 : NaN;
  for (; at < end; at++) exponent = bytes[at] >= ZERO && bytes[at] <= ZERO + 9 ? exponent * 10 + bytes[at] - ZERO : NaN;
  return sign === MINUS ? -exponent : exponent;
}
