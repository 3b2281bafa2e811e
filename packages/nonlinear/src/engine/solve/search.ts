import { extent } from "@estimand/core-linalg";
import type { SquaresOptions } from "@estimand/optim";
import type { Random } from "@estimand/probability";
import type { Candidate, Projection } from "./projection";

const DRAWS_PER_PARAMETER = 150;
const DESCENTS_PER_PARAMETER = 5;
/** The effort grows with the number of unknown parameters, up to this many. */
const MOST_COUNTED = 8;
const ROUNDS = 6;
const FINALISTS = 4;
const SHORT_RUN = 25;
const SHAKE = 0.5;

/** Draws a value for parameter j. It may be a pure number, a place or a width on some column's scale, or a rate. */
export function valueDrawer(
  inputs: readonly Float64Array[],
  { lower, upper }: SquaresOptions,
  random: Random,
): (j: number) => number {
  const columns = inputs
    .map((values) => ({ values, range: extent(values) }))
    .filter(({ range }) => range[1] > range[0]);
  const draw = (): number => {
    const sign = random.uniform() < 0.7 ? 1 : -1;
    const kind = columns.length > 0 ? random.integer(9) : 0;
    if (kind <= 1) return sign * 10 ** (0.7 * random.normal());
    if (kind === 2) return sign * 10 ** random.between(-6, 6);
    const { values, range } = columns[random.integer(columns.length)];
    const width = range[1] - range[0];
    if (kind <= 4) return values[random.integer(values.length)] + 0.02 * width * random.normal();
    if (kind === 5) return sign * width * 10 ** random.between(-1.7, 0.7);
    return (sign * 10 ** random.between(-0.7, 1.5)) / width ** (kind === 8 ? 1 + random.integer(3) : 1);
  };
  return (j) => {
    const low = lower?.[j] ?? -Infinity;
    const high = upper?.[j] ?? Infinity;
    const value = draw();
    if (value >= low && value <= high) return value;
    if (Number.isFinite(high - low)) return random.between(low, high);
    return Number.isFinite(low) ? low + Math.abs(value) : high - Math.abs(value);
  };
}

/** The lowest few of distinct value. Among equals, as when a model is symmetric, the one with fewest negative parameters. */
function lowest(candidates: (Candidate | undefined)[], count: number, within: number): Candidate[] {
  const negatives = ({ theta }: Candidate): number => theta.filter((value) => value < 0).length;
  const kept: Candidate[] = [];
  for (const candidate of candidates.filter((found) => found !== undefined).sort((a, b) => a.value - b.value)) {
    const last = kept.at(-1);
    if (!last || candidate.value - last.value > within * Math.abs(last.value)) kept.push(candidate);
    else if (negatives(candidate) < negatives(last)) kept[kept.length - 1] = candidate;
  }
  return kept.slice(0, count);
}

/**
 * Promising starts, best first. Random values of the nonlinear parameters that `known` leaves as NaN are screened and
 * the best descend a little; later rounds redraw one or two parameters of the leaders.
 */
export function searchStarts(
  projection: Projection,
  known: Float64Array,
  draw: (j: number) => number,
  random: Random,
): Candidate[] {
  const unknown = projection.nonlinear.filter((j) => Number.isNaN(known[j]));
  const fresh = (): Float64Array => known.map((value, j) => (unknown.includes(j) ? draw(j) : value));
  const effort = Math.min(unknown.length, MOST_COUNTED);
  const draws = DRAWS_PER_PARAMETER * effort || 1;
  const descents = DESCENTS_PER_PARAMETER * Math.max(2, effort);
  let leaders: Candidate[] = [];
  for (let round = 0; round < (unknown.length > 1 ? ROUNDS : 1); round++) {
    const varied = (): Float64Array => {
      const theta = leaders[random.integer(leaders.length)].theta.slice();
      for (let changes = 1 + random.integer(2); changes > 0; changes--) {
        const j = unknown[random.integer(unknown.length)];
        theta[j] = draw(j);
      }
      // Unshaken draws mend one bad part of a leader; shaken ones leave a basin in which every part is wrong.
      if (round % 3 === 1) for (const j of unknown) theta[j] *= Math.exp(SHAKE * random.normal());
      return theta;
    };
    const propose = round % 3 > 0 && leaders.length > 0 ? varied : fresh;
    const proposed = Array.from({ length: draws }, () => projection.complete(propose()));
    const screened = lowest(proposed, draws, 1e-3);
    // The very best draws often share one basin, so half the descents start further down the list.
    const ranks = Array.from({ length: descents }, (_, k) =>
      2 * k < descents ? k : random.integer(Math.ceil(screened.length / 2) || 1),
    );
    const descended = [...new Set(ranks)].map(
      (rank) => screened[rank] && projection.descend(screened[rank].theta, SHORT_RUN),
    );
    leaders = lowest([...leaders, ...descended], FINALISTS, 1e-6);
  }
  return leaders;
}
