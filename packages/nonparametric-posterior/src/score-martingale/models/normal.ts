import { fromRows } from "@estimand/core-linalg";
import { leftTheSpace, varianceLeft, type Process, type Walker } from "../chain";

/** Normal draws are made this many at a time: a power of two. */
const BLOCK = 512;

/** The mean of a normal law whose standard deviation is known. Under the natural step any run of steps is one normal draw. */
export function normalMean(sigma: number): Process {
  const natural: Walker = {
    advance(theta, from, to, random) {
      theta[0] += sigma * Math.sqrt(varianceLeft(from) - varianceLeft(to)) * random.normal();
    },
    finish(theta, m, random) {
      theta[0] += sigma * Math.sqrt(varianceLeft(m)) * random.normal();
    },
  };
  // Doob's predictive has variance σ²(1 + 1/m), so the running mean gains σ²/(m(m + 1)) a step.
  const doob: Walker = {
    advance(theta, from, to, random) {
      theta[0] += sigma * Math.sqrt(1 / from - 1 / to) * random.normal();
    },
    finish: (theta, m, random) => doob.advance(theta, m, Infinity, random),
  };
  return {
    drawScore: (_theta, _m, random) => [random.normal() / sigma],
    information: () => fromRows([[sigma ** -2]]),
    inside: () => true,
    shortcuts: { natural, doob },
  };
}

/** In θ = (μ, σ²), where the natural step is a convex combination and so stays inside. */
export function normalMoments(): Process {
  const normals = new Float64Array(BLOCK);
  const natural: Partial<Walker> = {
    advance(theta, from, to, random) {
      let variance = theta[1];
      let mean = theta[0];
      for (let m = from; m < to; m++) {
        const at = (m - from) & (BLOCK - 1);
        if (at === 0) random.fillNormal(normals, Math.min(BLOCK, to - m));
        const z = normals[at];
        const rate = 1 / (m + 1);
        mean += rate * z * Math.sqrt(variance);
        variance *= 1 + rate * (z * z - 1);
      }
      theta[0] = mean;
      theta[1] = variance;
    },
    finish(theta, m, random) {
      const left = varianceLeft(m);
      theta[0] += Math.sqrt(theta[1] * left) * random.normal();
      theta[1] *= 2 * left * random.gamma(0.5 / left);
    },
  };
  return {
    drawScore([, variance], _m, random) {
      const z = random.normal();
      return [z / Math.sqrt(variance), (z * z - 1) / (2 * variance)];
    },
    information: ([, variance]) =>
      fromRows([
        [1 / variance, 0],
        [0, 0.5 / variance ** 2],
      ]),
    inside: ([, variance]) => variance > 0,
    report: ([mean, variance]) => [mean, Math.sqrt(variance)],
    shortcuts: { natural },
  };
}

/** In the natural parameters θ = (μ/σ², −1/(2σ²)), where the paper takes its raw steps. */
export function normalCanonical(): Process {
  const moments = ([first, second]: Float64Array): [number, number] => [(-0.5 * first) / second, -0.5 / second];
  const normals = new Float64Array(BLOCK);
  const raw: Partial<Walker> = {
    advance(theta, from, to, random) {
      let first = theta[0];
      let second = theta[1];
      for (let m = from; m < to; m++) {
        const at = (m - from) & (BLOCK - 1);
        if (at === 0) random.fillNormal(normals, Math.min(BLOCK, to - m));
        const z = normals[at];
        const rate = 1 / (m + 1);
        const variance = -0.5 / second;
        // Written so that the root need not wait for the quotient.
        const shift = rate * z * variance * Math.sqrt(-2 * second);
        second += rate * (z * z - 1) * variance + 2 * first * variance * shift;
        first += shift;
      }
      // A chain that crossed zero took the root of a negative variance next.
      if (!(second < 0)) throw leftTheSpace();
      theta[0] = first;
      theta[1] = second;
    },
  };
  return {
    drawScore(theta, _m, random) {
      const [mean, variance] = moments(theta);
      const error = Math.sqrt(variance) * random.normal();
      return [error, error * (2 * mean + error) - variance];
    },
    information(theta) {
      const [mean, variance] = moments(theta);
      const cross = 2 * mean * variance;
      return fromRows([
        [variance, cross],
        [cross, 2 * variance * (2 * mean * mean + variance)],
      ]);
    },
    inside: ([, second]) => second < 0,
    report(theta) {
      const [mean, variance] = moments(theta);
      return [mean, Math.sqrt(variance)];
    },
    shortcuts: { raw },
  };
}
