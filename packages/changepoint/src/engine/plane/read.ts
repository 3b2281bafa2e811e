import { standardiseColumns } from "@estimand/core-linalg";
import type { Design, Frame } from "@estimand/formula";
import { estimableCovariates, InputError, type Covariates, type FitContext } from "@estimand/registry";
import type { PlaneOptions } from "./options";
import { whiten, type Space } from "./space";

export interface PlaneData extends Space {
  frame: Frame;
  /** The frame's row for each of the search's, where they were reordered. */
  order?: Int32Array;
  design: Omit<Design, "x">;
  covariates: Covariates;
  minGroup: number;
}

export function readPlaneData(
  frame: Frame,
  design: Design,
  { components, minGroup: asked }: PlaneOptions,
  context: FitContext,
): PlaneData {
  const { rows: n, cols: p } = design.x;
  if (p === 0) throw new InputError("bad-formula", "The formula needs at least one covariate to split on.");
  const dimension = Math.min(p, components ?? p);
  if (n <= dimension)
    throw new InputError(
      "too-few-rows",
      `With ${n} rows and ${dimension} covariates a plane can part the rows in any way at all. Drop covariates, or set components well below ${n}.`,
    );
  const minGroup = asked ?? Math.max(2, Math.ceil(n / 10));
  if (2 * minGroup > n)
    throw new InputError("too-few-rows", `${n} rows cannot make two groups of at least ${minGroup}.`, "minGroup");
  const covariates =
    components === undefined
      ? estimableCovariates(design, context)
      : { x: design.x, ...standardiseColumns(design.x), kept: [...design.names.keys()] };
  if (covariates.x.data.every((value) => value === 0))
    throw new InputError(
      "constant-covariate",
      "Every covariate is constant in the rows used, so there is nothing to split on.",
    );
  return { ...whiten(covariates.x, components), frame, design, covariates, minGroup };
}

export function noSplit(minGroup: number, need: string): InputError {
  return new InputError(
    "no-split",
    `No cut between distinct values of the covariates leaves ${minGroup} rows ${need} on each side. Lower minGroup, or use covariates with more distinct values.`,
    "minGroup",
  );
}
