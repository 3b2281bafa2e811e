import { argmax, groupRows, takeRows } from "@estimand/core-linalg";
import {
  buildDesign,
  Frame,
  InputError,
  listSome,
  parseFormula,
  print,
  variablesOf,
  type Expression,
} from "@estimand/formula";
import { inputScaling, scaleInputs } from "@estimand/neural";
import { mean, permutation } from "@estimand/probability";
import {
  bundledData,
  defineEstimator,
  expectImage,
  FitError,
  percent,
  presentCalibration,
  replicates,
  type FitContext,
  type Plot,
  type Work,
} from "@estimand/registry";
import * as z from "zod";
import { refuseOptions } from "../options";
import { meanProbabilities, memberProbabilities } from "./network";
import { LIKE, options, type Options } from "./options";
import { predictClasses, scoreClasses, type EnsembleModel } from "./predict";
import { simulator } from "./simulator";
import { ensembleMembers, type Blending, type DirichletPrior, type EnsembleState } from "./training";

const FEWEST_ROWS_A_CLASS = 3;

function readMethod(options: Options): { blendings: Blending[]; dirichlet?: DirichletPrior } {
  const { priorStrength, base = "perturbed", perturbation = 2, weightFloor = 0, tune, ratio, alpha } = options;
  if (priorStrength !== undefined) {
    refuseOptions(options, ["ratio", "alpha", "tune"], "together with priorStrength, which replaces the blends");
    return { blendings: [{ ratio: 0, alpha: 2 }], dirichlet: { priorStrength, base, perturbation, weightFloor } };
  }
  refuseOptions(options, ["base", "perturbation", "weightFloor"], "without priorStrength");
  if (tune && options.holdout === 0) throw new InputError("bad-option", "Tuning needs a holdout above 0.", "holdout");
  const ratios = ratio !== undefined ? [ratio] : tune ? [0, 0.1, 0.3, 1, 3] : [0.1];
  const alphas = alpha !== undefined ? [alpha] : tune ? [2, 0.4] : [2];
  return {
    blendings: ratios.flatMap((one) =>
      alphas.slice(0, one === 0 ? 1 : undefined).map((shape) => ({ ratio: one, alpha: shape })),
    ),
  };
}

/** Trains an ensemble for each blending without a share of each class, and measures it on that share. */
function* testHeldOut(
  state: EnsembleState,
  share: number,
  { random }: FitContext,
): Work<ReturnType<typeof presentCalibration>[]> {
  const { architecture, x, classes, blendings, members } = state;
  const { order } = groupRows(classes, architecture.classes, permutation(x.rows, random));
  const isHeld = (k: number): boolean => Math.floor((k + 1) * share) > Math.floor(k * share);
  const [rest, held] = [false, true].map((side) => order.filter((_, k) => isHeld(k) === side));
  if (held.length === 0)
    throw new InputError(
      "too-few-rows",
      `A holdout of ${share} of ${x.rows} rows is none. Raise it, or set it to 0.`,
      "holdout",
    );
  const training = { ...state, x: takeRows(x, rest), classes: rest.map((i) => classes[i]) };
  const { values, failed } = yield* replicates(ensembleMembers, training, blendings.length * members);
  if (failed > 0) throw new FitError("diverged", "A member's training diverged. Lower the learning rate.");
  return blendings.map((_, k) => {
    const weights = values.slice(k * members, (k + 1) * members).map((member) => member.weights);
    const probabilities = meanProbabilities(memberProbabilities(architecture, weights, takeRows(x, held), random));
    return presentCalibration(
      probabilities,
      held.map((i) => classes[i]),
      `${held.length} held-out rows`,
    );
  });
}

function lossPlot(losses: number[][]): Plot {
  return {
    id: "training",
    title: "Training loss of each member",
    x: { label: "Epoch" },
    y: { label: "Cross-entropy" },
    layers: losses.slice(0, 20).map((y) => ({ name: "loss", kind: "line", x: y.map((_, epoch) => epoch + 1), y })),
  };
}

function describeMethod({ ratio, alpha }: Blending, dirichlet?: DirichletPrior): string {
  if (dirichlet)
    return `its own Dirichlet weights${dirichlet.priorStrength > 0 ? ` and ${dirichlet.base} pseudo-rows worth ${dirichlet.priorStrength} rows` : ""}`;
  return ratio === 0
    ? "the real rows alone"
    : `Beta(${alpha}, ${alpha}) blends of pairs of rows, weighted ${ratio} to 1 against the real rows`;
}

/**
 * A neural classifier with better calibrated probabilities: an ensemble trained on rows and their blends (Wu and Williamson 2024).
 *
 * @example mixupMp.score(mixupMp(train, { formula: "label ~ ." }), test).statistics.ece
 */
export const mixupMp = defineEstimator({
  id: "mixup-mp",
  title: "MixupMP ensemble classifier",
  summary:
    "Classifies rows or small images by an ensemble of neural networks, each trained on the real rows and on blends of pairs of them. " +
    "Its probabilities are usually better calibrated than a plain ensemble's, above all on shifted data, and it reports how well on held-out rows.",
  citation:
    "Wu, L. and Williamson, S. (2024). Posterior uncertainty quantification in neural networks using data augmentation. AISTATS.",
  options,
  tasks: [ensembleMembers],
  example: {
    description: "The cultivar of Italian wines, from 13 chemical measurements",
    data: bundledData(
      "wine-cultivars.csv",
      "Forina et al., UCI Machine Learning Repository",
      () => import("../data/wine-cultivars.csv?raw"),
    ),
    options: { formula: "cultivar ~ ." },
  },
  simulator,

  *fit(table, options, context) {
    const { image, dropout, passes, members, augment, epochs, learningRate, weightDecay, holdout } = options;
    const { blendings, dirichlet } = readMethod(options);
    const formula = parseFormula(options.formula, table, { like: LIKE, response: true });
    if (formula.terms.length === 0)
      throw new InputError("bad-formula", `The formula has no inputs. Write it like ${LIKE}.`);
    const frame = new Frame(table, variablesOf(formula), options);
    const response = print(formula.response as Expression);
    const { codes: classes, levels } = frame.factor(formula.response as Expression);
    if (levels.length < 2) throw new InputError("constant-response", `${response} has one class in the rows used.`);
    if (levels.length > frame.n / FEWEST_ROWS_A_CLASS)
      throw new InputError(
        "too-few-rows",
        `${response} has ${levels.length} classes in ${frame.n} rows. Each needs several: is it a measurement or an identifier?`,
      );
    const design = buildDesign(frame, formula, { intercept: "absorbed" });
    expectImage(image, design.x.cols);
    const scaling = inputScaling(design.x, options.scaling ?? (image ? "common" : "columns"));
    const constant = design.names.filter((_, j) => scaling.factor[j] === 0);
    if (constant.length === design.x.cols)
      throw new InputError("constant-covariate", "Every input is constant in the rows used.");
    if (constant.length > 0)
      context.warn("constant-covariate", `Constant in the rows used, and so ignored: ${listSome(constant)}.`);

    const { hidden = image ? [120, 84] : [128], batchSize = Math.min(128, Math.max(16, Math.round(frame.n / 10))) } =
      options;
    const architecture = {
      inputs: design.x.cols,
      classes: levels.length,
      hidden,
      ...(image && { image }),
      dropout,
      passes,
    };
    const state = {
      architecture,
      x: scaleInputs(design.x, scaling),
      classes,
      blendings,
      members,
      dirichlet,
      augment,
      epochs,
      batchSize,
      learningRate,
      weightDecay,
    };
    const tested = holdout > 0 ? yield* testHeldOut(state, holdout, context) : [];
    const best = argmax(tested.map(({ statistics }) => statistics.meanLogLik));
    const [blending, calibration] = [blendings[best], tested.at(best)];

    const { values: trained } = yield* replicates(ensembleMembers, { ...state, blendings: [blending] }, members);
    const losses = trained.map(({ loss }) => loss);
    const model: EnsembleModel = {
      response,
      levels,
      recipe: design.recipe,
      scaling,
      architecture,
      members: trained.map(({ weights }) => weights),
    };
    const tuning = options.tune
      ? tested.map(({ statistics: { meanLogLik, accuracy, ece } }, k) => ({
          ...blendings[k],
          meanLogLik,
          accuracy,
          ece,
        }))
      : [];
    if (calibration)
      context.note(
        `Accuracy and calibration are on ${percent(holdout)} of the rows, from an ensemble trained on the rest.`,
      );
    return {
      n: frame.n,
      dropped: frame.dropped,
      statistics: {
        ...calibration?.statistics,
        ...(!dirichlet && blending),
        trainingLoss: mean(losses.map((loss) => loss[epochs - 1])),
      },
      tables: { ...calibration?.tables, tuning },
      plots: [...(calibration?.plots ?? []), lossPlot(losses)],
      convergence: { converged: true, iterations: epochs },
      display: {
        tables: { tuning: "Tuning", ...calibration?.display.tables },
        labels: calibration?.display.labels ?? {},
        methods:
          `${response} was classified by the mean probabilities of ${trained.length} ${image ? "convolutional " : ""}networks, each trained for ${epochs} epochs on ` +
          `${describeMethod(blending, dirichlet)}.${dropout > 0 ? ` Dropout of ${dropout} stayed on in ${passes} passes at prediction.` : ""}` +
          (calibration
            ? ` Calibration was measured${options.tune ? ", and the blending chosen," : ""} on ${percent(holdout)} of the rows, with an ensemble trained on the rest.`
            : ""),
      },
      model,
    };
  },

  predictOptions: {
    byMember: z.boolean().default(false).describe("Give each member's probabilities instead of their mean"),
  },
  predict: ({ model }, table, { byMember, seed }) => predictClasses(model, table, byMember, seed),
  score: ({ model, options }, table) => scoreClasses(model, table, options.seed),
});
