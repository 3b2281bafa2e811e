/**
 * A root of `f` between two points where its signs differ, or NaN where they do not. Chandrupatla's (1997) method:
 * inverse quadratic interpolation where that is safe, bisection elsewhere.
 */
export function findRoot(f: (x: number) => number, low: number, high: number, tolerance: number = 0): number {
  let [a, b, fa, fb] = [low, high, f(low), f(high)];
  if (fa === 0 || fb === 0) return fa === 0 ? a : b;
  if (Math.sign(fa) !== -Math.sign(fb)) return NaN;
  for (let share = 0.5, iteration = 0; iteration < 2200; iteration++) {
    const x = a + share * (b - a);
    const fx = f(x);
    if (Number.isNaN(fx)) return NaN;
    let [c, fc] = [a, fa];
    if (Math.sign(fx) !== Math.sign(fa)) [c, fc, b, fb] = [b, fb, a, fa];
    [a, fa] = [x, fx];
    const best = Math.abs(fa) < Math.abs(fb) ? a : b;
    const least = (2 * Number.EPSILON * Math.abs(best) + tolerance / 2 + Number.MIN_VALUE) / Math.abs(b - a);
    if (fa === 0 || least > 0.5) return best;
    const [position, level] = [(a - b) / (c - b), (fa - fb) / (fc - fb)];
    const isSafe = level ** 2 < position && (1 - level) ** 2 < 1 - position;
    const interpolated =
      ((fa / (fb - fa)) * fc) / (fb - fc) + (((((c - a) / (b - a)) * fa) / (fc - fa)) * fb) / (fc - fb);
    share = Math.min(1 - least, Math.max(least, isSafe ? interpolated : 0.5));
  }
  return NaN;
}

const GOLDEN_SHARE = (3 - Math.sqrt(5)) / 2;

/** A local minimum of `f` in [low, high], by Brent's (1973) mix of parabolas and golden sections. */
export function minimiseScalar(
  f: (x: number) => number,
  low: number,
  high: number,
  tolerance: number = 1e-8 * (high - low),
): { x: number; value: number } {
  const probe = (x: number): { x: number; value: number } => {
    const value = f(x);
    return { x, value: Number.isNaN(value) ? Infinity : value };
  };
  let best = probe(low + GOLDEN_SHARE * (high - low));
  let [second, third] = [best, best];
  let [step, earlierStep] = [0, 0];
  for (;;) {
    const middle = (low + high) / 2;
    const least = tolerance / 2 + 4 * Number.EPSILON * Math.abs(best.x) + Number.MIN_VALUE;
    if (!(Math.max(best.x - low, high - best.x) > 2 * least)) return best;
    const r = (best.x - second.x) * (best.value - third.value);
    const q = (best.x - third.x) * (best.value - second.value);
    const toVertex = ((best.x - second.x) * r - (best.x - third.x) * q) / (2 * (q - r));
    const vertex = best.x + toVertex;
    if (
      Math.abs(earlierStep) > least &&
      Math.abs(toVertex) < Math.abs(earlierStep) / 2 &&
      vertex > low &&
      vertex < high
    ) {
      const nearEnd = Math.min(vertex - low, high - vertex) < 2 * least;
      [earlierStep, step] = [step, nearEnd ? (best.x < middle ? least : -least) : toVertex];
    } else {
      earlierStep = (best.x < middle ? high : low) - best.x;
      step = GOLDEN_SHARE * earlierStep;
    }
    const trial = probe(best.x + (step < 0 ? Math.min(step, -least) : Math.max(step, least)));
    if (trial.value <= best.value) {
      if (trial.x < best.x) high = best.x;
      else low = best.x;
      [best, second, third] = [trial, best, second];
    } else {
      if (trial.x < best.x) low = trial.x;
      else high = trial.x;
      if (trial.value <= second.value || second === best) [second, third] = [trial, second];
      else if (trial.value <= third.value || third === best || third === second) third = trial;
    }
  }
}
