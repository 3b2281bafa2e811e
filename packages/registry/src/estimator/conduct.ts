import { Random } from "@estimand/probability";
import { FitError } from "../errors";
import { FORMAT_VERSION, type Findings, type Result, type Warning } from "../result/types";
import type { Program, RunControl } from "../work/drive";
import type { Outcome, Request, Work } from "../work/task";
import type { FitContext } from "./types";

interface Identity {
  id: string;
  title: string;
  citation: string;
}

/** Takes a fit from its context through its batches of replicates to a complete result. */
export function* conduct<Model, Options extends { seed: number }>(
  identity: Identity,
  options: Options,
  fit: (context: FitContext) => Findings<Model> | Work<Findings<Model>>,
  { onProgress, signal }: RunControl = {},
): Program<Result<Model, Options>> {
  const warnings: Warning[] = [];
  const notes = new Set<string>();
  const context: FitContext = {
    warn(code, message) {
      if (!warnings.some((warning) => warning.message === message)) warnings.push({ code, message });
    },
    note: (...messages) => messages.forEach((message) => notes.add(message)),
    progress(label, done, total) {
      onProgress?.({ label, done, total });
      signal?.throwIfAborted();
    },
    random: new Random(options.seed),
  };

  const begun = fit(context);
  const findings = "next" in begun ? yield* dispatch(begun, identity.id, options.seed, context) : begun;
  const { convergence } = findings;
  if (convergence?.converged === false && !warnings.some(({ code }) => code === "not-converged")) {
    context.warn(
      "not-converged",
      `The fit did not converge in ${convergence.iterations} iterations, so its numbers are not to be trusted.`,
    );
  }
  return completeResult(identity, options, findings, warnings, [...notes]);
}

function* dispatch<Returned>(
  work: Work<Returned>,
  estimator: string,
  seed: number,
  context: FitContext,
): Program<Returned> {
  try {
    let step = work.next();
    for (let stage = 1; !step.done; stage++) {
      const { task, state, count } = step.value;
      const outcomes = yield { task, job: { estimator, task: task.name, state, count, seed, stage } };
      reportFailures(step.value, outcomes, context);
      step = work.next(outcomes);
    }
    return step.value;
  } finally {
    // Runs the fit's own `finally` blocks when it is abandoned.
    work.return(undefined as Returned);
  }
}

function reportFailures({ task, count }: Request, outcomes: Outcome[], context: FitContext): void {
  const failures = outcomes.flatMap((outcome) => ("failure" in outcome ? outcome.failure : []));
  if (failures.length === 0) return;
  if (failures.length === count)
    throw new FitError("failed-replicates", `Every ${task.name} replicate failed. The first: ${failures[0]}`);
  context.warn(
    "failed-replicates",
    `${failures.length} of ${count} ${task.name} replicates failed and are left out. The first: ${failures[0]}`,
  );
}

export function completeResult<Model, Options>(
  { id, title, citation }: Identity,
  options: Options,
  findings: Findings<Model>,
  warnings: Warning[] = [],
  notes: string[] = [],
): Result<Model, Options> {
  const plots = findings.plots ?? [];
  return {
    formatVersion: FORMAT_VERSION,
    estimator: id,
    options,
    n: findings.n,
    dropped: findings.dropped,
    coefficients: findings.coefficients ?? [],
    statistics: findings.statistics ?? {},
    tests: findings.tests ?? [],
    curves: plots.flatMap(({ id: figure, x, y, layers }) =>
      layers.map((layer) => ({ ...layer, group: layer.group ?? "", figure, xLabel: x.label, yLabel: y.label })),
    ),
    figures: plots.map(({ layers, ...figure }) => figure),
    tables: findings.tables ?? {},
    convergence: findings.convergence ?? { converged: true, iterations: 0 },
    warnings,
    notes,
    display: { title, citation, ...findings.display },
    model: findings.model,
  };
}
