import { rowsUsed } from "@estimand/modelling";
import {
  drawColumns,
  percent,
  POSTERIOR_LABELS,
  presentPosterior,
  type FindingsOf,
  type FitContext,
  type Plot,
} from "@estimand/registry";
import type { Options } from "./options";
import type { MartingaleOutputs } from "./outputs";
import type { MartingaleData, MartingaleFit } from "./read";
import { checkpoints, type ProcessPlan } from "./solve";

function pathPlot(term: string, j: number, paths: number[][][], { steps, tail }: Options): Plot {
  const x = checkpoints(steps);
  return {
    id: `paths-${j + 1}`,
    title: `Martingale paths of ${term}`,
    caption: `The first ${paths.length} chains${tail ? ", before the tail is added" : ""}.`,
    x: { label: "Simulated observations" },
    y: { label: term },
    layers: paths.map((path) => ({ name: "path", kind: "line", style: "muted", x, y: x.map((_, k) => path[k][j]) })),
  };
}

function fixedSigma(plan: ProcessPlan): number | undefined {
  if ("settings" in plan) return plan.settings.sigma;
  return "sigma" in plan ? plan.sigma : undefined;
}

export function martingaleFindings(
  { frame, plan, terms, termLabels, subject, model, chain, derivations }: MartingaleData,
  paths: number[][][],
  options: Options,
  context: FitContext,
): FindingsOf<MartingaleOutputs, MartingaleFit> {
  const { steps, tail, level, derived = [] } = options;
  const ends = paths.map((path) => path[path.length - 1]);
  const derivedColumns = derivations.map((derive) => derive(ends));
  derived.forEach((text, k) => {
    if (!derivedColumns[k].every(Number.isFinite))
      context.warn("not-finite", `${text} is not finite in some draws, so it has no summary.`);
  });
  const posterior = presentPosterior([...terms, ...derived], [...drawColumns(ends), ...derivedColumns], level);
  // An expression is its own label, unless it quotes a term, which the registry then puts in words.
  const asWritten = derived.filter((text) => !text.includes("`")).map((text) => [text, text]);
  const sigma = fixedSigma(plan);
  const traced = paths.filter((path) => path.length > 1);
  const drawn = [...terms.keys()].filter((j) => !Number.isNaN(ends[0][j])).slice(0, 3);
  return {
    ...rowsUsed(frame),
    ...posterior,
    termLabels: { ...Object.fromEntries(asWritten), ...termLabels },
    plots: [...posterior.plots, ...drawn.map((j) => pathPlot(terms[j], j, traced, options))],
    statistics: { draws: ends.length, failed: options.draws - ends.length },
    display: {
      tables: { posterior: "Medians and highest-density intervals" },
      labels: { ...POSTERIOR_LABELS },
      methods:
        `The martingale posterior of ${subject} was sampled by ${ends.length} chains of ${steps} ${chain.rule} score steps` +
        `${tail ? ", with the variance of all later steps added at once" : ""}. ` +
        `Estimates are posterior means, with equal-tailed ${percent(level)} intervals.`,
    },
    model: { ...model, ...(sigma !== undefined && { sigma }) },
  };
}
