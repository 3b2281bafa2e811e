import { columnsOf } from "@estimand/conformance";
import { expect } from "vitest";
import asahCsv from "./asah.csv?raw";
import unverifiedCsv from "./asah-unverified.csv?raw";
import serumCsv from "./pancreatic-biomarkers.csv?raw";

export const asah = columnsOf(asahCsv);
export const unverified = columnsOf(unverifiedCsv);
export const serum = columnsOf(serumCsv);

export const failure = (code) => expect.objectContaining({ code });
