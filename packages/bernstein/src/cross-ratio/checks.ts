import { InputError } from "@estimand/formula";
import { check } from "@estimand/modelling";
import type { FitContext } from "@estimand/registry";
import type { CrossRatioOptions } from "./options";
import type { PairData } from "./read";
import type { Caution, SurfaceRow } from "./rows";

const ADVISED_PAIRS = 300;

export function checkPairs({ frame: { n }, pairs, axes, start }: PairData, context: FitContext): void {
  pairs.forEach(({ values }, k) => {
    if (values.length === 1)
      throw new InputError("constant-variable", `${axes[k].name} is ${values[0]} in every row, so it has no hazard.`);
    check(context, "continuous times", values.length >= Math.min(start.degree, n / 2), {
      code: "few-values",
      message: `${axes[k].name} takes only ${values.length} distinct values, and the method is for continuous times.`,
    });
  });
  check(context, "enough pairs", n >= ADVISED_PAIRS, {
    code: "small-sample",
    message: `There are ${n} pairs, and the estimate is rough with fewer than ${ADVISED_PAIRS}.`,
  });
}

/** The default grid always reaches into the tail, so that is a fault only at points that the user asked for. */
export function checkCautions(rows: SurfaceRow[], options: CrossRatioOptions, context: FitContext): void {
  const isAsked = Boolean(options.times1 ?? options.times2 ?? options.probabilities);
  const report = (caution: Caution, name: string, code: string, finding: string): void => {
    const count = rows.filter((row) => row.caution === caution).length;
    const message = `${count} of the ${rows.length} points ${finding}.`;
    if (isAsked || caution !== "upper tail") check(context, name, count === 0, { code, message });
    else if (count > 0) context.note(message);
  };
  const empty = "have no data nearby, so their estimates mean little";
  const outside = "lie outside the range of the data, and have no estimate";
  const tail =
    "lie in the upper tail, where the estimate is pulled to 1 whatever the truth; a higher degree reaches further";
  report("outside the data", "points inside the data", "outside-data", outside);
  report("no data nearby", "data near each point", "empty-region", empty);
  report("upper tail", "points below the upper tail", "upper-tail", tail);
}
