import betaincinv from "@stdlib/math-base-special-betaincinv";
import { normalQuantile } from "./normal";

export function betaQuantile(p: number, a: number, b: number): number {
  return betaincinv(p, a, b);
}

export function studentQuantile(p: number, df: number): number {
  if (df === Infinity) return normalQuantile(p);
  const twoTails = 2 * Math.min(p, 1 - p);
  const odds = betaincinv(twoTails, 0.5, df / 2, true) / betaincinv(twoTails, df / 2, 0.5);
  return Math.sign(p - 0.5) * Math.sqrt(df * odds);
}

export function fQuantile(p: number, numeratorDf: number, denominatorDf: number): number {
  const [a, b] = [numeratorDf / 2, denominatorDf / 2];
  return (b * betaincinv(p, a, b)) / (a * betaincinv(p, b, a, true));
}
