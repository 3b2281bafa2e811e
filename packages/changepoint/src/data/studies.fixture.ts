import { readFileSync } from "node:fs";
import { columnsOf } from "@estimand/conformance";

export const bundled = (name) => columnsOf(readFileSync(new URL(`${name}.csv`, import.meta.url), "utf8"));

/** The code of the error that a call throws. */
export function errorCode(call) {
  try {
    call();
  } catch (error) {
    return error.code ?? error.stack;
  }
}
