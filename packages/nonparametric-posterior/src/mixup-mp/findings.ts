import { rowsUsed } from "@estimand/modelling";
import { mean } from "@estimand/probability";
import { percent, type FindingsOf, type FitContext, type Plot } from "@estimand/registry";
import type { Options } from "./options";
import type { EnsembleOutputs } from "./outputs";
import type { EnsembleModel } from "./predict";
import type { EnsembleData } from "./read";
import type { Blending, DirichletPrior, Ensemble } from "./solve";

function lossPlot(losses: number[][]): Plot {
  return {
    id: "training",
    title: "Training loss of each member",
    x: { label: "Epoch" },
    y: { label: "Cross-entropy" },
    layers: losses.slice(0, 20).map((y) => ({ name: "loss", kind: "line", x: y.map((_, epoch) => epoch + 1), y })),
  };
}

function describeRows({ ratio, alpha }: Blending, dirichlet?: DirichletPrior): string {
  if (dirichlet)
    return `its own Dirichlet weights${dirichlet.priorStrength > 0 ? ` and ${dirichlet.base} pseudo-rows worth ${dirichlet.priorStrength} rows` : ""}`;
  return ratio === 0
    ? "the real rows alone"
    : `Beta(${alpha}, ${alpha}) blends of pairs of rows, weighted ${ratio} to 1 against the real rows`;
}

function methodsOf({ coding, state }: EnsembleData, { members, best }: Ensemble, options: Options): string {
  const { image, epochs, dropout, passes, holdout, tune } = options;
  return (
    `${coding.response} was classified by the mean probabilities of ${members.length} ${image ? "convolutional " : ""}networks, each trained for ${epochs} epochs on ` +
    `${describeRows(state.blendings[best], state.dirichlet)}.${dropout > 0 ? ` Dropout of ${dropout} stayed on in ${passes} passes at prediction.` : ""}` +
    (holdout > 0
      ? ` Calibration was measured${tune ? ", and the blending chosen," : ""} on ${percent(holdout)} of the rows, with an ensemble trained on the rest.`
      : "")
  );
}

export function ensembleFindings(
  data: EnsembleData,
  ensemble: Ensemble,
  options: Options,
  context: FitContext,
): FindingsOf<EnsembleOutputs, EnsembleModel> {
  const { architecture, blendings, dirichlet, epochs } = data.state;
  const { tested, best, members } = ensemble;
  const calibration = tested.at(best);
  const losses = members.map(({ loss }) => loss);
  const tuning = (options.tune ? tested : []).map(({ statistics }, k) => {
    const { meanLogLik, accuracy, ece } = statistics;
    return { ...blendings[k], meanLogLik, accuracy, ece };
  });
  const share = percent(options.holdout);
  if (calibration)
    context.note(`Accuracy and calibration are on ${share} of the rows, from an ensemble trained on the rest.`);
  return {
    ...rowsUsed(data.frame),
    statistics: {
      ...calibration?.statistics,
      ...(!dirichlet && blendings[best]),
      trainingLoss: mean(losses.map((loss) => loss[epochs - 1])),
    },
    tables: { ...calibration?.tables, tuning },
    plots: [...(calibration?.plots ?? []), lossPlot(losses)],
    convergence: { converged: true, iterations: epochs },
    display: {
      tables: { tuning: "Tuning", ...calibration?.display.tables },
      labels: calibration?.display.labels ?? {},
      methods: methodsOf(data, ensemble, options),
    },
    model: { ...data.coding, architecture, members: members.map(({ weights }) => weights) },
  };
}
