import gammaln from "@stdlib/math-base-special-gammaln";

export function logGamma(x: number): number {
  return gammaln(x);
}

export function logBeta(a: number, b: number): number {
  return gammaln(a) + gammaln(b) - gammaln(a + b);
}

export function logChoose(n: number, k: number): number {
  return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1);
}
