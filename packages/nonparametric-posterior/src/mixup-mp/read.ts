import {
  buildDesign,
  type Frame,
  InputError,
  listSome,
  print,
  type Design,
  type Expression,
  type Table,
} from "@estimand/formula";
import { readModel } from "@estimand/modelling";
import { inputScaling, scaleInputs, type InputScaling } from "@estimand/neural";
import { expectImage, type FitContext } from "@estimand/registry";
import { refuseOptions } from "../engine/options/common";
import { LIKE, type Options } from "./options";
import type { EnsembleModel } from "./predict";
import type { Blending, DirichletPrior, EnsembleState } from "./solve";

const FEWEST_ROWS_A_CLASS = 3;

export interface EnsembleData {
  frame: Frame;
  coding: Pick<EnsembleModel, "response" | "levels" | "recipe" | "scaling">;
  state: EnsembleState;
}

function readMethod(options: Options): { blendings: Blending[]; dirichlet?: DirichletPrior } {
  const { priorStrength, base = "perturbed", perturbation = 2, weightFloor = 0, tune, ratio, alpha } = options;
  if (priorStrength !== undefined) {
    refuseOptions(options, ["ratio", "alpha", "tune"], "together with priorStrength, which replaces the blends");
    return { blendings: [{ ratio: 0, alpha: 2 }], dirichlet: { priorStrength, base, perturbation, weightFloor } };
  }
  refuseOptions(options, ["base", "perturbation", "weightFloor"], "without priorStrength");
  if (tune && options.holdout === 0) throw new InputError("bad-option", "Tuning needs a holdout above 0.", "holdout");
  const tried = tune ? { ratios: [0, 0.1, 0.3, 1, 3], alphas: [2, 0.4] } : { ratios: [0.1], alphas: [2] };
  const ratios = ratio === undefined ? tried.ratios : [ratio];
  const alphas = alpha === undefined ? tried.alphas : [alpha];
  // With no blends, alpha does nothing.
  const alphasAt = (one: number): number[] => (one === 0 ? alphas.slice(0, 1) : alphas);
  return { blendings: ratios.flatMap((one) => alphasAt(one).map((shape) => ({ ratio: one, alpha: shape }))) };
}

function readClasses(frame: Frame, response: Expression): { codes: Int32Array; levels: string[] } {
  const name = print(response);
  const { codes, levels } = frame.factor(response);
  if (levels.length < 2) throw new InputError("constant-response", `${name} has one class in the rows used.`);
  if (levels.length <= frame.n / FEWEST_ROWS_A_CLASS) return { codes, levels };
  const problem = `${name} has ${levels.length} classes in ${frame.n} rows.`;
  throw new InputError("too-few-rows", `${problem} Each needs several: is it a measurement or an identifier?`);
}

function readScaling({ x, names }: Design, options: Options, context: FitContext): InputScaling {
  expectImage(options.image, x.cols);
  const scaling = inputScaling(x, options.scaling ?? (options.image ? "common" : "columns"));
  const constant = names.filter((_, j) => scaling.factor[j] === 0);
  if (constant.length === x.cols)
    throw new InputError("constant-covariate", "Every input is constant in the rows used.");
  if (constant.length > 0)
    context.warn("constant-covariate", `Constant in the rows used, and so ignored: ${listSome(constant)}.`);
  return scaling;
}

export function readEnsemble(table: Table, options: Options, context: FitContext): EnsembleData {
  const { image, dropout, passes, members, augment, epochs, learningRate, weightDecay } = options;
  const method = readMethod(options);
  const { formula, response, frame } = readModel(table, options, { like: LIKE });
  if (formula.terms.length === 0)
    throw new InputError("bad-formula", `The formula has no inputs. Write it like ${LIKE}.`);
  const { codes: classes, levels } = readClasses(frame, response);
  const design = buildDesign(frame, formula, { intercept: "absorbed" });
  const scaling = readScaling(design, options, context);
  const x = scaleInputs(design.x, scaling);
  const { hidden = image ? [120, 84] : [128] } = options;
  const { batchSize = Math.min(128, Math.max(16, Math.round(frame.n / 10))) } = options;
  const architecture = { inputs: x.cols, classes: levels.length, hidden, ...(image && { image }), dropout, passes };
  return {
    frame,
    coding: { response: print(response), levels, recipe: design.recipe, scaling },
    state: { architecture, x, classes, ...method, members, augment, epochs, batchSize, learningRate, weightDecay },
  };
}
