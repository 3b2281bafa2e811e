import type { FindingsOf, Plot } from "@estimand/registry";
import { BRACKETS } from "../engine/intervals/read";
import type { TransformationFindings } from "../engine/transformation/findings";
import type { IntervalCoxModel } from "../engine/transformation/model";
import type { IntervalCoxOptions } from "./options";
import type { IntervalCoxOutputs } from "./outputs";
import { GRID, type Choice } from "./solve";

function choicePlot({ r, logLiks }: Choice): Plot {
  return {
    id: "transformation",
    title: "Choice of transformation",
    caption: "0 is proportional hazards and 1 proportional odds.",
    x: { label: "Transformation", rules: [{ at: r, label: "chosen" }] },
    y: { label: "Log-likelihood" },
    layers: [{ name: "profile", kind: "line", x: GRID.slice(), y: logLiks }],
  };
}

export function intervalCoxFindings(
  shared: TransformationFindings,
  choice: Choice | undefined,
  { closed }: IntervalCoxOptions,
): FindingsOf<IntervalCoxOutputs, IntervalCoxModel> {
  const { transformation: r, strata } = shared.model;
  const name =
    ["proportional hazards model", "proportional odds model"][r] ?? `logarithmic transformation model with r = ${r}`;
  const methods =
    `A ${name}${choice ? ", the most likely of r = 0, 0.1, ..., 3," : ""} was fitted by nonparametric maximum likelihood` +
    `${strata.expressions.length > 0 ? `, stratified by ${strata.expressions.join(" and ")}` : ""}, reading intervals as ${BRACKETS[closed]}. `;
  const transformations = choice?.logLiks.map((logLik, k) => ({ transformation: GRID[k], logLik }));
  return {
    ...shared,
    statistics: { ...shared.statistics, transformation: r },
    tables: { ...shared.tables, ...(transformations && { transformations }) },
    plots: [...shared.plots, ...(choice ? [choicePlot(choice)] : [])],
    display: { ...shared.display, methods: methods + shared.display.methods },
  };
}
