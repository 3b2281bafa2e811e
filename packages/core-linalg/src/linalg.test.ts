import fc from "fast-check";
import { describe, expect, test } from "vitest";
import * as la from "./index";

const seeded = { seed: 1, numRuns: 60 };
const wavy = (rows, cols, phase) =>
  la.matrix(
    rows,
    cols,
    new Float64Array(rows * cols).map((_, i) => Math.sin(phase + i * i)),
  );
const distance = (a, b) =>
  a.reduce((worst, value, i) => Math.max(worst, Math.abs(value - b[i])), Math.abs(a.length - b.length));

describe("SIMD products", () => {
  test("equal ml-matrix at every shape, across blocks", () => {
    const size = (max) => fc.integer({ min: 1, max });
    fc.assert(
      fc.property(size(700), size(19), size(13), (n, p, q) => {
        const [x, y, b, w] = [wavy(n, p, 1), wavy(n, q, 2), wavy(p, q, 3), wavy(n, 1, 4)];
        const [X, Y, B, W] = [x, y, b, w].map(la.toMlMatrix);
        const weighted = X.transpose().mulRowVector(w.data);
        const pairs = [
          [la.multiply(x, b).data, X.mmul(B)],
          [la.multiplyTransposed(x, y).data, X.transpose().mmul(Y)],
          [la.multiplyTransposed(x, y, w.data).data, weighted.mmul(Y)],
          [la.crossProduct(x, w.data).data, weighted.mmul(X)],
          [la.multiplyVector(x, la.columnOf(b, 0)), X.mmul(B.getColumnVector(0))],
          [la.multiplyTransposedVector(x, w.data), X.transpose().mmul(W)],
        ];
        for (const [ours, theirs] of pairs) expect(distance(ours, theirs.to1DArray())).toBeLessThan(1e-11);
      }),
      seeded,
    );
  });

  test("leave no trace of an earlier call's NaN", () => {
    la.crossProduct(la.matrix(900, 9, new Float64Array(8100).fill(NaN)));
    expect(la.toRows(la.crossProduct(la.fromRows([[1, 2, 3]])))[2]).toEqual([3, 6, 9]);
  });

  test("refuse operands that do not conform", () => {
    expect(() => la.multiply(wavy(2, 3, 0), wavy(2, 3, 0))).toThrow(/conform/);
  });
});

describe("decompositions", () => {
  const x = wavy(40, 5, 1);
  const gram = la.crossProduct(x);

  test("Cholesky inverts, and refuses an indefinite matrix", () => {
    expect(distance(la.multiply(gram, la.invertPositiveDefinite(gram)).data, la.identity(5).data)).toBeLessThan(1e-13);
    expect(
      la.cholesky(
        la.fromRows([
          [1, 2],
          [2, 1],
        ]),
      ),
    ).toBeUndefined();
    const logEigenvalues = la.symmetricEigen(gram).values.map(Math.log);
    expect(la.choleskyLogDeterminant(la.cholesky(gram))).toBeCloseTo(la.sum(logEigenvalues), 11);
  });

  test("least squares solves the normal equations", () => {
    const y = wavy(40, 1, 7).data;
    const fit = la.leastSquares(x, y);
    expect(
      distance(fit.coefficients, la.choleskySolve(la.cholesky(gram), la.multiplyTransposedVector(x, y))),
    ).toBeLessThan(1e-13);
    expect(distance(fit.unscaledCovariance.data, la.invertPositiveDefinite(gram).data)).toBeLessThan(1e-13);
  });

  test("a repeated column is set aside", () => {
    const repeated = la.takeColumns(x, [0, 1, 0, 2]);
    expect(la.qr(repeated).kept).toEqual([0, 1, 3]);
    expect(la.independentColumns(la.crossProduct(repeated))).toEqual([0, 1, 3]);
    expect(la.pseudoInverse(la.crossProduct(repeated)).rank).toBe(3);
    expect(la.svd(repeated).values[3]).toBeLessThan(1e-13);
  });

  test("standardising survives a distant and a constant column", () => {
    const far = la.fromColumns([
      [1e9 + 1, 1e9 + 3],
      [0.1, 0.1],
    ]);
    expect([...la.standardiseColumns(far).center]).toEqual([1e9 + 2, 0.1]);
    expect([...far.data]).toEqual([-1, 0, 1, 0]);
  });
});

test("argsort is the stable order, for ties, signs, zeros and near-equal values", () => {
  const value = fc.oneof(
    fc.double({ noNaN: true }),
    fc.constantFrom(0, -0, 1, -1),
    fc.nat(300).map((k) => 1 + k * 1e-13),
    fc.nat(300).map((k) => -1 - k * 1e-13),
  );
  fc.assert(
    fc.property(fc.array(value, { maxLength: 1500, size: "max" }), (values) => {
      const expected = values.map((_, i) => i).sort((a, b) => (values[a] < values[b] ? -1 : +(values[a] > values[b])));
      expect([...la.argsort(new Float64Array(values))]).toEqual(expected);
    }),
    seeded,
  );
});

test("building rows in a given order equals taking them", () => {
  fc.assert(
    fc.property(fc.array(fc.double({ noNaN: true }), { maxLength: 900, size: "max" }), (keys) => {
      const [x, order] = [wavy(keys.length, 3, 1), la.argsort(new Float64Array(keys))];
      const taken = la.takeRows(x, order);
      expect(la.fromColumns(la.toRows(la.transpose(x)), x.rows, order)).toEqual(taken);
    }),
    seeded,
  );
});

test("argsort is stable at every length up to where the radix sort takes over", () => {
  for (let n = 0; n <= 260; n++) {
    const values = Float64Array.from({ length: n }, (_, i) => Math.round(9 * Math.sin(i * i + n)));
    expect([...la.argsort(values)]).toEqual([...values.keys()].sort((a, b) => values[a] - values[b] || a - b));
  }
});
