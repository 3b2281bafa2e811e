import { expect, test } from "vitest";
import { Random, sample } from "./random";

test("normals in bulk are those drawn one at a time", () => {
  const [bulk, single] = [new Random(5), new Random(5)];
  expect(bulk.fillNormal(new Float64Array(20000))).toEqual(sample(20000, () => single.normal()));
  expect(bulk.bits()).toBe(single.bits());
});
