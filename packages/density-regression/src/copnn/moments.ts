// Z′ W Z in the pieces that the mixed model equations use. The first grouping factor is the "main" term, whose levels
// are eliminated one by one; the effects of the other terms, end to end, are the "rest".
import { groupRows, toArray } from "@estimand/core-linalg";
import type { Layout, Term } from "./layout";

/** Plain data, so that a fit can keep it. */
export interface Moments {
  /** A square block for each level of the main term. */
  main: number[];
  /** For each main level, a run from `starts`: the rest's `columns` that it meets, with a value for each of its effects. */
  cross: { starts: number[]; columns: number[]; values: number[] };
  /** The entries among the rest that are not 0. */
  rest: { places: number[]; values: number[] };
}

export interface Partition {
  /** A main level's effects; 0 where there is no main term. */
  size: number;
  levels: number;
  /** The terms of the rest, each with its first column. */
  others: { t: number; from: number }[];
  width: number;
}

export function partition(terms: Term[]): Partition {
  const main = terms[0]?.sites ? undefined : terms[0];
  let width = 0;
  const others = terms.flatMap((term, t) => {
    if (term === main) return [];
    const from = width;
    width += term.levels * term.blocks.length;
    return { t, from };
  });
  return { size: main?.blocks.length ?? 0, levels: main?.levels ?? 0, others, width };
}

export function momentsOf({ n, terms, codes, z }: Layout, weights?: Float64Array): Moments {
  const { size, levels, others, width } = partition(terms);
  const main = new Float64Array(levels * size * size);
  for (let i = 0; i < n && size > 0; i++) {
    for (let a = 0, at = codes[0][i] * size * size; a < size; a++)
      for (let b = 0; b < size; b++) main[at++] += (weights ? weights[i] : 1) * z[0][i * size + a] * z[0][i * size + b];
  }
  const cross: Moments["cross"] = { starts: [0], columns: [], values: [] };
  const rest = new Map<number, number>();
  const forEachOfRest = (i: number, visit: (column: number, value: number) => void): void => {
    for (const { t, from } of others) {
      const { length } = terms[t].blocks;
      for (let a = 0; a < length; a++) visit(from + codes[t][i] * length + a, z[t][i * length + a]);
    }
  };
  for (let i = 0; i < n && width > 0; i++) {
    forEachOfRest(i, (row, left) =>
      forEachOfRest(i, (column, right) => {
        const place = row * width + column;
        rest.set(place, (rest.get(place) ?? 0) + (weights ? weights[i] : 1) * left * right);
      }),
    );
  }
  if (size > 0 && width > 0) {
    const { order, starts } = groupRows(codes[0], levels);
    const entryOf = new Int32Array(width).fill(-1);
    for (let level = 0; level < levels; level++) {
      for (const i of order.subarray(starts[level], starts[level + 1])) {
        forEachOfRest(i, (column, value) => {
          if (entryOf[column] < cross.starts[level]) {
            entryOf[column] = cross.columns.push(column) - 1;
            for (let a = 0; a < size; a++) cross.values.push(0);
          }
          for (let a = 0; a < size; a++)
            cross.values[entryOf[column] * size + a] += (weights ? weights[i] : 1) * value * z[0][i * size + a];
        });
      }
      cross.starts.push(cross.columns.length);
    }
  }
  return { main: toArray(main), cross, rest: { places: [...rest.keys()], values: [...rest.values()] } };
}
