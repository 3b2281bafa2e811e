import { didYouMean, InputError, quote } from "@estimand/formula";
import type { AnyEstimator, SomeEstimator } from "./types";

/** A package's estimators. Each domain exports one as `plugin`, and so does a third party's module. */
export interface Plugin {
  name: string;
  estimators: readonly AnyEstimator[];
}

export function definePlugin(name: string, estimators: readonly SomeEstimator[]): Plugin {
  return { name, estimators: estimators as readonly AnyEstimator[] };
}

/** What can be said of an estimator without loading its code. */
export interface Listing extends Pick<AnyEstimator, "id" | "title" | "summary" | "predicts" | "scores"> {
  package: string;
  studies: AnyEstimator["simulator"]["studies"];
}

export function listingOf({ name, estimators }: Plugin): Listing[] {
  return estimators.map(({ id, title, summary, predicts, scores, simulator }) => ({
    id,
    package: name,
    title,
    summary,
    predicts,
    scores,
    studies: simulator.studies,
  }));
}

export function unknownEstimator(id: string, known: readonly string[]): InputError {
  return new InputError("unknown-estimator", `There is no estimator ${quote(id)}.${didYouMean(id, known)}`);
}

export class Registry {
  private readonly entries = new Map<string, { estimator: AnyEstimator; package: string }>();

  use({ name, estimators }: Plugin): this {
    for (const estimator of estimators) {
      const taken = this.entries.get(estimator.id);
      if (taken && taken.estimator !== estimator) {
        throw new InputError(
          "duplicate-estimator",
          `Both ${taken.package} and ${name} define an estimator ${quote(estimator.id)}.`,
        );
      }
      this.entries.set(estimator.id, { estimator, package: name });
    }
    return this;
  }

  has(id: string): boolean {
    return this.entries.has(id);
  }

  get(id: string): AnyEstimator {
    const entry = this.entries.get(id);
    if (entry) return entry.estimator;
    throw unknownEstimator(id, [...this.entries.keys()]);
  }

  list(): Listing[] {
    return [...this.entries.values()].flatMap(({ estimator, package: name }) =>
      listingOf({ name, estimators: [estimator] }),
    );
  }
}
