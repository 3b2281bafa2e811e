import { toColumns } from "@estimand/formula";
import { expect, test } from "vitest";
import { readCsv } from "./index";

test("quotes, missing values and infinities", () => {
  expect(toColumns(readCsv('a,b\r\n1,"x, y"\r\nInf,\r\nNA,z\r\n'))).toEqual({
    a: [1, Infinity, NaN],
    b: ["x, y", NaN, "z"],
  });
});

test("a repeated name is refused", () => {
  expect(() => readCsv("a,a\n1,2\n")).toThrow(/Two columns/);
});
