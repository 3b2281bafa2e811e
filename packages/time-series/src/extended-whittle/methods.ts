import type { WhittleOptions } from "./options";
import type { Candidate } from "./selection";

const MODEL_NAMES = { ar: "A linear", tar: "A two-regime threshold", lstar: "A logistic smooth-transition" };

export function describeMethods(
  response: string,
  best: Candidate,
  candidateCount: number,
  hasForecast: boolean,
  options: WhittleOptions,
): string {
  const { model, mean, method } = options;
  const order = best.partials.length;
  const subject =
    mean === undefined
      ? `${MODEL_NAMES[model]} autoregression of ${response} on ${best.lags.length > 0 ? `lags ${best.lags.join(", ")}` : "no lags"}${options.highLags ? ` (${options.highLags.join(", ")} in the upper regime)` : ""}`
      : `A model of ${response} with ${typeof mean === "string" ? `the mean ${mean}` : "a given mean function"}`;
  const parts = { ar: [], tar: ["delay", "threshold"] as const, lstar: ["delay", "threshold", "smoothness"] as const }[
    model
  ];
  const switches = parts.map(
    (name) => `the ${name} was ${options[name] === undefined ? "estimated" : `held at ${options[name]}`}`,
  );
  return [
    `${subject}, with ${order > 0 ? `MA(${order})` : "uncorrelated"} errors, was fitted by the ${method} Whittle method${switches.length > 0 ? `; ${switches.join(", ")}` : ""}.`,
    candidateCount > 1 &&
      `The orders were chosen by BIC among ${candidateCount} candidates on the same rows, and inference takes them as known.`,
    `Standard errors are ${options.variance === "hc" ? "heteroscedasticity-robust" : "from the Gauss-Newton information"}.`,
    best.scan && "The threshold's interval inverts Hansen's (2000) likelihood ratio.",
    hasForecast &&
      options.bootstrap > 0 &&
      `Forecast intervals are from ${options.bootstrap} residual-bootstrap paths with the parameters held.`,
  ]
    .filter(Boolean)
    .join(" ");
}
