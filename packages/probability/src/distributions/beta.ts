import betainc from "@stdlib/math-base-special-betainc";
import { normalCdf } from "./normal";

export function betaCdf(x: number, a: number, b: number): number {
  return x <= 0 ? 0 : x >= 1 ? 1 : betainc(x, a, b, true, false);
}

export function studentCdf(t: number, df: number): number {
  if (df === Infinity) return normalCdf(t);
  const square = t * t;
  const twoTails =
    square < df ? betainc(square / (df + square), 0.5, df / 2, true, true) : betaCdf(df / (df + square), df / 2, 0.5);
  return t > 0 ? 1 - twoTails / 2 : twoTails / 2;
}

export function studentTwoSidedP(t: number, df: number): number {
  return 2 * studentCdf(-Math.abs(t), df);
}

export function fUpperTail(x: number, numeratorDf: number, denominatorDf: number): number {
  if (x <= 0) return 1;
  return betaCdf(denominatorDf / (denominatorDf + numeratorDf * x), denominatorDf / 2, numeratorDf / 2);
}
