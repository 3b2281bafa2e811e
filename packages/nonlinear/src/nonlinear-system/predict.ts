import { InputError, namesIn, type Table } from "@estimand/formula";
import { predictEachRow, predictionFrame, type Row } from "@estimand/registry";
import { compileMeans, inputColumns, sidesOf, type Equations } from "../model/equations";
import { expectSeenLevels } from "../model/levels";
import { formulaResiduals } from "../model/residuals";
import { criticalT, meansWithErrors, type Estimates } from "../nls/predict";

export interface SystemModel extends Equations, Estimates {
  errorCovariance: number[][];
}

/** Whether each equation's left side is data alone. */
export function hasResponse(model: Equations): boolean[] {
  return sidesOf(model).map(
    ({ left }) => namesIn(left).length > 0 && !namesIn(left).some((name) => model.parameters.includes(name)),
  );
}

/** Each equation is known by its response, where that is its own. */
export function equationLabels(model: Equations): string[] {
  const lefts = model.equations.map(({ left }) => left);
  return hasResponse(model).map((isPlain, m) =>
    isPlain && lefts.indexOf(lefts[m]) === lefts.lastIndexOf(lefts[m]) ? lefts[m] : `equation ${m + 1}`,
  );
}

/** The right side of each equation that has a response, at the columns as given. */
export function predictSystem(model: SystemModel, table: Table | undefined, level: number): Row[] {
  const isPlain = hasResponse(model);
  const labels = equationLabels(model).filter((_, m) => isPlain[m]);
  if (labels.length === 0) throw new InputError("no-predict", "No equation of this system has a response to predict.");
  const compiled = compileMeans({ ...model, equations: model.equations.filter((_, m) => isPlain[m]) });
  const frame = predictionFrame(table, compiled.reader.inputs);
  expectSeenLevels(frame, model.groupings);
  const means = meansWithErrors(formulaResiduals(compiled, inputColumns(compiled, frame), frame.n), model);
  const t = criticalT(level, model.df);
  return predictEachRow(frame, (i) =>
    means.map(({ fit, stdError }, m) => ({
      equation: labels[m],
      fit: fit[i],
      stdError: stdError[i],
      lower: fit[i] - t * stdError[i],
      upper: fit[i] + t * stdError[i],
    })),
  );
}
