import { expect, test } from "vitest";
import { gammaCdf, gammaUpperTail } from "./gamma";
import { gammaQuantile } from "./gamma-quantile";

test.each([
  [501, 434, 0.00089449270114667],
  [1000, 905, 0.00098633717322373],
  [100000, 99051, 0.0013084220923631],
  [501, 490, 0.31555436570968],
  [1000, 984, 0.30919512677613],
  [100000, 99842, 0.3089428736104],
  [501, 503, 0.54146404708376],
  [1000, 1003, 0.54193594831747],
  [100000, 100032, 0.54071538588669],
  [501, 535, 0.93329060565826],
  [1000, 1047, 0.92977324952977],
  [100000, 100474, 0.93288289425531],
])("the gamma law of shape %d agrees with R at %d", (shape, x, p) => {
  expect(gammaCdf(x, shape)).toBeCloseTo(p, 11);
  expect(gammaUpperTail(x, shape)).toBeCloseTo(1 - p, 11);
  expect(gammaQuantile(p, shape)).toBeCloseTo(x, 6);
});
