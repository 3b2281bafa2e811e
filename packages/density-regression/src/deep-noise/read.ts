import { fromColumns, sum } from "@estimand/core-linalg";
import { type Frame, InputError, print, type Expression, type Table } from "@estimand/formula";
import { layerWidths } from "@estimand/modelling";
import { assignFolds } from "@estimand/probability";
import type { FitContext } from "@estimand/registry";
import { drawsPerChain } from "../engine/predictive/chains";
import { readClasses } from "../engine/predictive/classes";
import {
  readContinuous,
  readRegression,
  standardised,
  withAnInput,
  type RegressionData,
  type Responses,
} from "../engine/predictive/read";
import { weightCount } from "./network";
import { LIKE, type Options } from "./options";
import type { Posterior } from "./predict";
import type { ChainPlan } from "./solve";

const FEWEST_FOLDS = 10;
/** Rows times hidden units: the sampler holds several arrays of this size. */
const MOST_LATENT_VALUES = 20_000_000;

export interface DeepNoiseData extends RegressionData, Pick<Posterior, "center" | "scale"> {
  plan: ChainPlan;
}

/** A response of text, of true and false, or in `factor()` is classes; y then holds their numbers. */
function readResponses(frame: Frame, responses: Expression[], context: FitContext): Responses {
  const column = frame.column(responses[0]);
  if (responses.length === 1 && (column.kind === "factor" || column.logical)) {
    const { codes, classes } = readClasses(frame, responses[0]);
    return { y: fromColumns([codes]), classes };
  }
  const remedy = (response: Expression): string => `If its values are classes, write factor(${print(response)}).`;
  return { y: fromColumns(responses.map((response) => readContinuous(frame, response, remedy(response), context))) };
}

export function readDeepNoise(table: Table, options: Options, context: FitContext): DeepNoiseData {
  const data = readRegression(table, options, LIKE, (frame, left) => readResponses(frame, left, context), context);
  const { frame, y, classes } = data;
  const x = withAnInput(data.x);
  const { coded, center, scale } = classes ? { coded: y, center: [], scale: [] } : standardised(y);
  const shape = {
    inputs: x.cols,
    hidden: layerWidths(options.hidden),
    outputs: classes ? classes.levels.length - 1 : y.cols,
    classifies: classes !== undefined,
    activation: options.activation,
  };
  if (sum(shape.hidden) * frame.n > MOST_LATENT_VALUES) {
    const problem = `The rows times the hidden units may be at most ${MOST_LATENT_VALUES}.`;
    throw new InputError("limit", `${problem} Use narrower layers, or beta-mdn.`, "hidden");
  }
  const { startSteps: steps, startPaths: paths, batchSize, learningRate, burnIn, thin } = options;
  const plan = {
    shape,
    sample: { x, y: coded },
    folds: assignFolds(frame.n, Math.max(FEWEST_FOLDS, options.chains), context.random),
    start: { steps, paths, batchSize, learningRate },
    prior: { shape: options.priorShape, scale: options.priorScale },
    anchored: options.noisePrior === "anchored",
    burnIn,
    thin,
    draws: drawsPerChain(options, weightCount(shape)),
  };
  return { ...data, center, scale, plan };
}
