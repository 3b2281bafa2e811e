import { dot, rowOf, type Matrix } from "@estimand/core-linalg";
import {
  applyDesign,
  Frame,
  matchLevels,
  parseExpression,
  recipeVariables,
  type DesignRecipe,
  type Table,
} from "@estimand/formula";
import { classProbabilities, expectNetworkInputs, likeliestClass } from "@estimand/modelling";
import { scaleInputs, type InputScaling } from "@estimand/neural";
import { entropyOf, Random } from "@estimand/probability";
import { predictEachRow, predictionFrame, presentCalibration, type Row, type Score } from "@estimand/registry";
import { meanProbabilities, memberProbabilities, type Architecture } from "./network";
import type { ClassRow } from "./outputs";

export interface EnsembleModel {
  response: string;
  levels: string[];
  recipe: DesignRecipe;
  scaling: InputScaling;
  architecture: Architecture;
  members: number[][];
}

function probabilitiesOf(model: EnsembleModel, frame: Frame, seed: number): Matrix[] {
  const design = applyDesign(frame, model.recipe);
  const x = expectNetworkInputs(frame, scaleInputs(design.x, model.scaling), design.names);
  return memberProbabilities(model.architecture, model.members, x, new Random(seed));
}

export function predictClasses(
  model: EnsembleModel,
  table: Table | undefined,
  byMember: boolean,
  seed: number,
): (Row & Partial<ClassRow>)[] {
  const frame = predictionFrame(table, recipeVariables(model.recipe));
  const describe = (probabilities: Float64Array): ClassRow => ({
    class: likeliestClass(model.levels, probabilities),
    entropy: entropyOf(probabilities),
    impurity: 1 - dot(probabilities, probabilities),
    ...classProbabilities(model.levels, probabilities),
  });
  const members = probabilitiesOf(model, frame, seed);
  if (byMember)
    return predictEachRow<ClassRow>(frame, (i) =>
      members.map((member, m) => ({ member: m + 1, ...describe(rowOf(member, i)) })),
    );
  const mean = meanProbabilities(members);
  return predictEachRow<ClassRow>(frame, (i) => describe(rowOf(mean, i)));
}

export function scoreClasses(model: EnsembleModel, table: Table, seed: number): Score {
  const response = parseExpression(model.response);
  const frame = new Frame(table, [response, ...recipeVariables(model.recipe)]);
  const classes = matchLevels(frame, frame.factor(response), model.levels, model.response);
  const probabilities = meanProbabilities(probabilitiesOf(model, frame, seed));
  return { n: frame.n, dropped: frame.dropped, ...presentCalibration(probabilities, classes) };
}
