const LABELS = new Map([
  ["n", "n"],
  ["df", "df"],
  ["pValue", "p"],
  ["stdError", "SE"],
  ["logLik", "Log-likelihood"],
  ["meanLogLik", "Mean log-likelihood"],
  ["x", "x"],
  ["y", "y"],
  ["z", "z"],
]);
const INITIALISMS = /\b(aic|bic|auc|rmse|mse|mise|rss|ece|sd|cdf|ess|lpml|crps|ph|roc)\b/gi;

/** A heading for a statistic or column: `atRisk` reads "At risk". */
export function labelOf(name: string, labels: Record<string, string> = {}): string {
  const known = Object.hasOwn(labels, name) ? labels[name] : LABELS.get(name);
  if (known !== undefined) return known;
  if (!/^[a-z]+([A-Z][a-z]+)*$/.test(name)) return name;
  const words = name.replace(/[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`).replace("std error", "SE");
  return capitalise(words.replace(INITIALISMS, (word) => word.toUpperCase()));
}

export function capitalise(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}
