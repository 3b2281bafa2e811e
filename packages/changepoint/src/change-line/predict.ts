import {
  findColumn,
  Frame,
  matchLevels,
  namesIn,
  parseExpression,
  recipeVariables,
  type Table,
} from "@estimand/formula";
import { mean, normalLogDensity } from "@estimand/probability";
import { InputError, predictEachRow, predictionFrame, type Score } from "@estimand/registry";
import { distancesFrom, sideOf, SIDES, type Rule } from "../engine/plane/rule";
import type { Group } from "./groups";
import type { LinePrediction } from "./outputs";
import type { LineValidation } from "./validation";

export interface LineModel {
  rule: Rule;
  response: string;
  /** Below, then above. */
  groups: Group[];
  label?: LineValidation["label"];
}

export function predictLine({ rule, groups, label }: LineModel, table: Table | undefined): Partial<LinePrediction>[] {
  const frame = predictionFrame(table, recipeVariables(rule.recipe));
  const distances = distancesFrom(rule, frame);
  return predictEachRow<LinePrediction>(frame, (i) => {
    const side = sideOf(distances[i]);
    const { mean: center, variance } = groups[side];
    const row = { side: SIDES[side], distance: distances[i], mean: center, sd: Math.sqrt(variance) };
    return { ...row, ...(label && { label: label.levels[side] }), estimate: center };
  });
}

/** Held-out rows may have the outcome, the label or both. */
export function scoreLine({ rule, response, groups, label }: LineModel, table: Table): Score {
  const [outcome, classes] = [response, label?.expression].map((text) => {
    const expression = text === undefined ? undefined : parseExpression(text);
    return expression && namesIn(expression).every((name) => findColumn(table, name) >= 0) ? expression : undefined;
  });
  const present = [outcome, classes].filter((part) => part !== undefined);
  if (present.length === 0) {
    const needed = `${response}${label ? ` or ${label.expression}` : ""}`;
    throw new InputError("unknown-column", `To be scored, the rows need ${needed}.`);
  }
  const frame = new Frame(table, [...recipeVariables(rule.recipe), ...present]);
  const sides = distancesFrom(rule, frame).map(sideOf);
  const statistics: Record<string, number> = {};
  if (outcome) {
    const errors = frame.numbers(outcome).map((y, i) => y - groups[sides[i]].mean);
    const spreads = sides.map((side) => Math.sqrt(groups[side].variance));
    statistics.meanLogLik = mean(errors.map((error, i) => normalLogDensity(error / spreads[i]) - Math.log(spreads[i])));
    statistics.rmse = Math.sqrt(mean(errors.map((error) => error * error)));
  }
  if (classes && label) {
    const truth = matchLevels(frame, frame.factor(classes), label.levels, label.expression);
    statistics.accuracy = mean(sides.map((side, i) => Number(side === truth[i])));
  }
  return { n: frame.n, dropped: frame.dropped, statistics };
}
