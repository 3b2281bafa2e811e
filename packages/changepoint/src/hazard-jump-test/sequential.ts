import { sum } from "@estimand/core-linalg";
import type { Test } from "@estimand/registry";
import { jumpHazard, type Hazard } from "../engine/hazard/terms";
import { supOuTail } from "../engine/search/sup-ou";
import { clockLength } from "./clock";
import { splitRatio, type Scan, type Tally } from "./solve";

/** A further change must leave this share of its piece's exposure on each side. */
const TRIM = 0.1;

interface Piece extends Tally {
  /** The splits at its ends; −1 and the number of splits stand for the ends of follow-up. */
  first: number;
  last: number;
  before: Tally;
}

export interface Changes {
  changePoints: number[];
  pieces: Piece[];
  hazard: Hazard;
  /** The test of each further change; the last may have failed to add one. */
  steps: Omit<Test, "name">[];
}

function piecesOf({ splits, exposure, total }: Scan, cuts: number[]): Piece[] {
  const edges = [-1, ...cuts, exposure.length];
  const inner = cuts.map((k) => ({ events: splits.events[k], exposure: exposure[k] }));
  const upTo = [{ events: 0, exposure: 0 }, ...inner, total];
  return upTo.slice(1).map((through, j) => {
    const before = upTo[j];
    const events = through.events - before.events;
    return { first: edges[j], last: edges[j + 1], before, events, exposure: through.exposure - before.exposure };
  });
}

function bestInside(
  { splits, exposure }: Scan,
  piece: Piece,
  minEvents: number,
): { cut: number; statistic: number; length: number } {
  const shareAt = (k: number): number => (exposure[k] - piece.before.exposure) / piece.exposure;
  let cut = -1;
  let statistic = -Infinity;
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
): Changes {
  const cuts = [scan.best];
  const steps = [];
  while (cuts.length < most) {
    const found = piecesOf(scan, cuts)
      .map((piece) => bestInside(scan, piece, minEvents))
      .filter(({ cut }) => cut >= 0);
    if (found.length === 0) break;
    const { cut, statistic } = found.reduce((a, b) => (b.statistic > a.statistic ? b : a));
    const pValue = -Math.expm1(sum(found.map(({ length }) => Math.log1p(-supOuTail(statistic, length)))));
    steps.push({ statistic, df: NaN, pValue });
    if (pValue > alpha) break;
    cuts.push(cut);
    cuts.sort((a, b) => a - b);
  }
  const changePoints = cuts.map((k) => scan.splits.at[k]);
  const pieces = piecesOf(scan, cuts);
  const rates = pieces.map(({ events, exposure }) => events / exposure);
  return { changePoints, pieces, hazard: jumpHazard(scan.shape, rates, changePoints), steps };
}
