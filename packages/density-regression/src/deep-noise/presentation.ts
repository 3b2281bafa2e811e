import type { Plot, Row } from "@estimand/registry";
import type { Influence } from "./influence";
import type { NetworkShape } from "./network";
import type { Options } from "./options";

const MOST_PLOTTED = 20;

/** `targets` names the responses or the classes. Without `scales`, they are classes. */
export function influenceRows(found: Influence[], terms: string[], targets: string[], scales?: number[]): Row[] {
  return found.flatMap(({ onMean, onVariance }, k) =>
    terms.map((term, j): Row =>
      scales
        ? {
            ...(targets.length > 1 && { response: targets[k] }),
            term,
            onMean: scales[k] * onMean[j],
            onVariance: scales[k] ** 2 * onVariance[j],
          }
        : { class: targets[k], term, onProbability: onMean[j] },
    ),
  );
}

export function influencePlot(
  { onMean, onVariance }: Influence,
  terms: string[],
  target: string,
  classifies: boolean,
): Plot {
  const shown = [...terms.keys()].sort((a, b) => onMean[a] - onMean[b]).slice(-MOST_PLOTTED);
  const y = [...shown.keys()];
  const series: [string, Float64Array][] = classifies
    ? [["probability", onMean]]
    : [
        ["mean", onMean],
        ["variance", onVariance],
      ];
  return {
    id: "influence",
    title: `Influence on ${target}`,
    caption: `The root mean square change for one standard deviation of each covariate${classifies ? "" : ", with the response standardised"}.`,
    x: { label: "Influence", rules: [{ at: 0 }] },
    y: { label: "", domain: [-0.5, shown.length - 0.5], ticks: y, tickLabels: shown.map((j) => terms[j]) },
    layers: series.map(([group, values]) => ({
      name: "influence",
      group,
      kind: "points",
      x: shown.map((j) => values[j]),
      y,
    })),
  };
}

export function describeMethods(
  responses: string[],
  shape: NetworkShape,
  options: Options,
  chains: number,
  draws: number,
): string {
  const layers =
    shape.hidden.length > 0
      ? `${options.activation} hidden layers of ${shape.hidden.join(", ")} units`
      : "no hidden layer";
  return (
    `The ${shape.classifies ? "class probabilities" : "conditional distribution"} of ${responses.join(" and ")} came from a Bayesian neural network with ${layers} and normal noise before and after each activation. ` +
    `Variances had inverse gamma (${options.priorShape}, ${options.priorScale}) priors${options.noisePrior === "anchored" ? ", but those of the noise were anchored at their starts" : ""}. ` +
    `Each of ${chains} Gibbs chains began from its own gradient descent on the simulated likelihood, discarded ${options.burnIn} full sweeps, and kept ${draws} draws. ` +
    `Predictions average ${options.paths} noise paths for each draw.`
  );
}
