import { matrix, type Matrix } from "@estimand/core-linalg";
import type { Random } from "@estimand/probability";
import { fitImputer, matchingImputer, type Imputer } from "./imputers";
import { writeColumn, type Gaps } from "./incomplete";

function fillFromDonors({ data, cols }: Matrix, { columns, seen, unseen }: Gaps, random: Random): void {
  for (const row of unseen) {
    const donor = seen[random.integer(seen.length)];
    for (const j of columns) data[row * cols + j] = data[donor * cols + j];
  }
}

/** A category is drawn as a sequence of yes-or-no questions: this level, or one of those that are left? */
function redraw(data: Matrix, gaps: Gaps, binaryImputer: Imputer, random: Random): void {
  const imputer = gaps.categorical ? binaryImputer : matchingImputer;
  let { seen, unseen } = gaps;
  for (const column of gaps.columns) {
    writeColumn(data, column, gaps.unseen, new Float64Array(gaps.unseen.length));
    if (unseen.length === 0) continue;
    const draw = fitImputer(imputer, data, column, { ...gaps, seen, unseen });
    writeColumn(data, column, unseen, draw(random));
    if (column === gaps.columns.at(-1)) return;
    [seen, unseen] = [seen, unseen].map((rows) => rows.filter((row) => data.data[row * data.cols + column] === 0));
  }
}

/** One completed copy of the data, by chained equations (van Buuren and Groothuis-Oudshoorn 2011). */
export function imputeByChain(
  incomplete: Matrix,
  gaps: Gaps[],
  binaryImputer: Imputer,
  iterations: number,
  random: Random,
): Matrix {
  const data = matrix(incomplete.rows, incomplete.cols, incomplete.data.slice());
  for (const variable of gaps) fillFromDonors(data, variable, random);
  for (let sweep = 0; sweep < iterations; sweep++)
    for (const variable of gaps) redraw(data, variable, binaryImputer, random);
  return data;
}
