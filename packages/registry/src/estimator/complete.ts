import { indexRange } from "@estimand/core-linalg";
import { forFitting, INTERCEPT, type Table } from "@estimand/formula";
import { fingerprintOf } from "../result/fingerprint";
import { FORMAT_VERSION, type Check, type Covariance, type Findings, type Result, type Warning } from "../result/types";

export interface Identity {
  id: string;
  title: string;
  citation: string;
}

/** What a fit told its context. */
interface Remarks {
  warnings: Warning[];
  notes: string[];
  checks: Check[];
}

function covarianceOf({ coefficients = [], covariance }: Findings): Covariance | undefined {
  const terms = coefficients.map(({ term }) => term);
  // A fit that wraps another's result hands on its covariance, which holds only while the terms are the same.
  if (covariance && "terms" in covariance) return covariance.terms.join() === terms.join() ? covariance : undefined;
  const matrix = covariance ?? (coefficients.length === 1 ? [[coefficients[0].stdError ** 2]] : []);
  return matrix.length > 0 ? { terms, matrix } : undefined;
}

export function completeResult<Model, Options>(
  { id, title, citation }: Identity,
  options: Options,
  findings: Findings<Model>,
  { warnings, notes, checks }: Remarks,
): Result<Model, Options> {
  const plots = findings.plots ?? [];
  const covariance = covarianceOf(findings);
  return {
    formatVersion: FORMAT_VERSION,
    estimator: id,
    options,
    n: findings.n,
    dropped: findings.dropped,
    coefficients: findings.coefficients ?? [],
    ...(covariance && { covariance }),
    statistics: findings.statistics ?? {},
    tests: findings.tests ?? [],
    curves: plots.flatMap(({ id: figure, x, y, layers }) =>
      layers.map((layer) => ({ ...layer, group: layer.group ?? "", figure, xLabel: x.label, yLabel: y.label })),
    ),
    figures: plots.map(({ layers, ...figure }) => figure),
    tables: findings.tables ?? {},
    convergence: findings.convergence ?? { converged: true, iterations: 0 },
    checks,
    warnings,
    notes,
    display: { title, citation, ...findings.display },
    model: findings.model,
  };
}

const NAME_CHARACTER = /[\p{L}\p{N}_.]/u;

/** Where `name` stands in `term`, other than inside a longer name, as `x` does in `max`. */
function indexOfWhole(term: string, name: string): number {
  for (let at = term.indexOf(name); at >= 0 && at < term.length; at = term.indexOf(name, at + 1))
    if (!NAME_CHARACTER.test(term.charAt(at - 1) + term.charAt(at + name.length))) return at;
  return -1;
}

/** A term that is no design column may hold one, as `above:arm[b]` does. */
function labelOf(term: string, known: ReadonlyMap<string, string>): string {
  const label = known.get(term);
  if (label !== undefined) return label;
  const longestFirst = [...known].sort(([a], [b]) => b.length - a.length);
  for (const [name, itsLabel] of longestFirst) {
    const at = indexOfWhole(term, name);
    if (at >= 0) return (term.slice(0, at) + itsLabel + term.slice(at + name.length)).replaceAll("`", "");
  }
  return term.replaceAll("`", "");
}

/** Adds what the table's ledger saw of the fit: how columns were read and coded, and which of them were used. */
export function withProvenance<Fit extends Result<unknown, unknown>>(fit: Fit, findings: Findings, table: Table): Fit {
  const { notes, transforms, columns = [], labels = [] } = forFitting(table).ledger;
  const known = new Map([[INTERCEPT, "Intercept"], ...labels, ...Object.entries(findings.termLabels ?? {})]);
  const rows = findings.rows ?? (fit.n === table.rowCount ? indexRange(fit.n) : undefined);
  return {
    ...fit,
    notes: [...new Set([...notes, ...fit.notes])],
    termLabels: Object.fromEntries(fit.coefficients.map(({ term }) => [term, labelOf(term, known)])),
    ...(rows && { fingerprint: fingerprintOf(table, rows, columns, findings.leadingRows) }),
    ...(Object.keys(transforms).length > 0 && { transforms }),
  };
}
