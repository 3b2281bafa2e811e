import { readFileSync } from "node:fs";
import { columnsOf } from "@estimand/conformance";

/** A bundled data set, by the name of its file. */
export const studyData = (name) => columnsOf(readFileSync(new URL(`${name}.csv`, import.meta.url), "utf8"));
