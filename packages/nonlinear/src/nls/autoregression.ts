import { argmax, dot } from "@estimand/core-linalg";
import { FitError } from "@estimand/registry";
import type { Residuals } from "../engine/model/residuals";
import { expectEnoughRows } from "../engine/model/setup";

/** uₜ = Σ coefficients[k] uₜ₋ₖ₋₁ + eₜ, with Var e = variance. The signs are R's, the opposite of Gallant's. */
export interface Autoregression {
  coefficients: number[];
  variance: number;
}

export type OrderRow = { order: number; fpe: number; t: number };

/** The Yule-Walker fits of orders 0 to `most`, by Levinson's recursion on uncentred autocovariances with divisor n. */
function yuleWalker(u: Float64Array, most: number): Autoregression[] {
  const gamma = Array.from({ length: most + 1 }, (_, lag) => dot(u.subarray(lag), u) / u.length);
  const fits: Autoregression[] = [{ coefficients: [], variance: gamma[0] }];
  for (let q = 1; q <= most; q++) {
    const { coefficients, variance } = fits[q - 1];
    const partial = coefficients.reduce((left, value, k) => left - value * gamma[q - 1 - k], gamma[q]) / variance;
    fits.push({
      coefficients: [...coefficients.map((value, k) => value - partial * coefficients[q - 2 - k]), partial],
      variance: variance * (1 - partial * partial),
    });
  }
  return fits;
}

/** For each order, Akaike's final prediction error and the t statistic of its last coefficient (Gallant 1987, chapter 2). */
function orderTable(u: Float64Array, fits: Autoregression[], parameters: number): OrderRow[] {
  const n = u.length;
  return fits.map(({ coefficients, variance }, order) => {
    let squares = 0;
    for (let t = 0; t < n; t++) {
      let innovation = u[t];
      for (let k = 0; k < order && k < t; k++) innovation -= coefficients[k] * u[t - 1 - k];
      squares += innovation * innovation;
    }
    const t = order > 0 ? coefficients[order - 1] / Math.sqrt(variance / fits[order - 1].variance / (n - order)) : NaN;
    return { order, fpe: ((1 + (order + parameters) / n) * squares) / (n - order - parameters), t };
  });
}

/** The fits of orders 0 to the one to use. */
export function chooseAutoregression(
  errors: Float64Array,
  ar: number | "auto",
  parameters: number,
): { fits: Autoregression[]; orders: OrderRow[] } {
  const n = errors.length;
  if (ar !== "auto") expectEnoughRows(n, parameters + ar);
  const usual = Math.max(0, Math.min(Math.floor(Math.min(10 * Math.log10(n), n / 10)), n - parameters - 1));
  const fits = yuleWalker(errors, ar === "auto" ? usual : ar);
  if (!fits.every(({ variance }) => variance > 0))
    throw new FitError("exact-fit", "The residuals vanish, so they have no autoregression.");
  const orders = orderTable(errors, fits, parameters);
  const order = ar === "auto" ? argmax(orders.map(({ fpe }) => -fpe)) : ar;
  return { fits: fits.slice(0, order + 1), orders };
}

/** Filters the rows by the last of `fits`. The first rows, which lack a full past, use the lower orders, rescaled. */
export function whitened(residuals: Residuals, fits: Autoregression[]): Residuals {
  const order = fits.length - 1;
  const factors = fits.map(({ variance }) => Math.sqrt(fits[order].variance / variance));
  return {
    ...residuals,
    stream(theta, visit) {
      let windows: Float64Array[] | undefined;
      residuals.stream(theta, (block, from, count) => {
        windows ??= block[0].map((column) => new Float64Array(order + column.length));
        windows.forEach((window, j) => {
          const column = block[0][j];
          window.set(column, order);
          for (let i = 0; i < count; i++) {
            const q = Math.min(order, from + i);
            const { coefficients } = fits[q];
            for (let k = 0; k < q; k++) column[i] -= coefficients[k] * window[order + i - 1 - k];
            column[i] *= factors[q];
          }
          window.copyWithin(0, count, count + order);
        });
        visit(block, from, count);
      });
    },
    secondOrder() {
      const second = residuals.secondOrder();
      return second && whitened(second, fits);
    },
  };
}
