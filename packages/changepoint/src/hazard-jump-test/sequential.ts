import { supOuTail } from "../engine/search/sup-ou";
import { clockLength } from "./clock";
import { splitRatio, type Scan, type Tally } from "./solve";

/** A further change must leave this share of its piece's exposure on each side. */
const TRIM = 0.1;

export interface Piece extends Tally {
  /** The splits at its ends; −1 and the number of splits stand for the ends of follow-up. */
  first: number;
  last: number;
  before: Tally;
}

export function piecesOf({ splits, exposure, total }: Scan, cuts: number[]): Piece[] {
  const upTo = (k: number): Tally =>
    k < 0
      ? { events: 0, exposure: 0 }
      : k < exposure.length
        ? { events: splits.events[k], exposure: exposure[k] }
        : total;
  const edges = [-1, ...cuts, exposure.length];
  return edges.slice(1).map((last, j) => {
    const [before, through] = [upTo(edges[j]), upTo(last)];
    const [events, inside] = [through.events - before.events, through.exposure - before.exposure];
    return { first: edges[j], last, before, events, exposure: inside };
  });
}

function bestInside(
  { splits, exposure }: Scan,
  piece: Piece,
  minEvents: number,
): { cut: number; statistic: number; length: number } {
  const shareAt = (k: number): number => (exposure[k] - piece.before.exposure) / piece.exposure;
  let [cut, statistic] = [-1, -Infinity];
  for (let k = piece.first + 1; k < piece.last; k++) {
    if (shareAt(k) < TRIM || shareAt(k) > 1 - TRIM) continue;
    const events = splits.events[k] - piece.before.events;
    const ratio = splitRatio(events, exposure[k] - piece.before.exposure, piece, minEvents);
    if (ratio > statistic) [cut, statistic] = [k, ratio];
  }
  const length = clockLength(Math.max(TRIM, shareAt(0)), Math.min(1 - TRIM, shareAt(exposure.length - 1)));
  return { cut, statistic, length };
}

/**
 * Adds one change at a time while the test rejects (Bai and Perron 1998). Without a further change the pieces' suprema
 * are independent in the limit, so the law of the largest is the product of theirs.
 */
export function furtherChanges(
  scan: Scan,
  { most, alpha, minEvents }: { most: number; alpha: number; minEvents: number },
): { cuts: number[]; steps: { statistic: number; pValue: number; accepted: boolean }[] } {
  const cuts = [scan.best];
  const steps = [];
  while (cuts.length < most) {
    const found = piecesOf(scan, cuts)
      .map((piece) => bestInside(scan, piece, minEvents))
      .filter(({ cut }) => cut >= 0);
    if (found.length === 0) break;
    const { cut, statistic } = found.reduce((a, b) => (b.statistic > a.statistic ? b : a));
    const pValue = -Math.expm1(
      found.reduce((total, { length }) => total + Math.log1p(-supOuTail(statistic, length)), 0),
    );
    steps.push({ statistic, pValue, accepted: pValue <= alpha });
    if (pValue > alpha) break;
    cuts.push(cut);
    cuts.sort((a, b) => a - b);
  }
  return { cuts, steps };
}
