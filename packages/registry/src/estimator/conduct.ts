import type { Table } from "@estimand/formula";
import { Random } from "@estimand/probability";
import { FitError } from "../errors";
import type { Check, Findings, Result, Warning } from "../result/types";
import { WARNING_KINDS, warningKind } from "../result/warnings";
import type { Program, RunControl } from "../work/drive";
import type { Outcome, Request, Work } from "../work/task";
import { completeResult, withProvenance, type Identity } from "./complete";
import type { FitContext } from "./types";

/** Takes a fit from its context through its batches of replicates to a complete result. */
export function* conduct<Model, Options extends { seed: number }>(
  identity: Identity,
  options: Options,
  fit: (context: FitContext) => Findings<Model> | Work<Findings<Model>>,
  { onProgress, signal }: RunControl = {},
  table?: Table,
): Program<Result<Model, Options>> {
  const warnings: Warning[] = [];
  const notes = new Set<string>();
  const checks = new Map<string, Check>();
  const context: FitContext = {
    warn(code, message, given) {
      // `warn` may be handed to `forEach`, whose next argument is an index.
      const kind = given && WARNING_KINDS.includes(given) ? given : warningKind(code);
      if (!warnings.some((warning) => warning.message === message)) warnings.push({ code, message, kind });
    },
    checked(check) {
      // A check that is made of each group or term is listed once, at its worst.
      const earlier = checks.get(check.name);
      if (!earlier || isWorse(check, earlier)) checks.set(check.name, check);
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
  const result = completeResult(identity, options, findings, {
    warnings,
    notes: [...notes],
    checks: [...checks.values()],
  });
  return table ? withProvenance(result, findings, table) : result;
}

function isWorse(check: Check, other: Check): boolean {
  return check.passed === other.passed ? (check.pValue ?? 1) < (other.pValue ?? 1) : other.passed;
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
