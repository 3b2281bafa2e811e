import type { Frame } from "@estimand/formula";
import { rowsUsed } from "@estimand/modelling";
import { percent, type FindingsOf, type Plot } from "@estimand/registry";
import { SIMULATION_TABLES, type SimulationTables } from "../engine/inference/monte-carlo";
import type { Equations } from "../engine/model/equations";
import type { PowerOptions } from "./options";
import type { PowerOutputs } from "./outputs";
import type { Plan, Power } from "./solve";

function powerPlot(rowCount: number, power: Power, { copies, target, level }: PowerOptions): Plot {
  const { least, needed } = power;
  const most = Math.max(least + 4, copies, Number.isFinite(needed) ? 2 * needed : 0);
  const runs = [...new Set(Array.from({ length: 16 }, (_, k) => Math.round(least + ((most - least) * k) / 15)))];
  const x = runs.map((count) => count * rowCount);
  return {
    id: "power",
    title: "Power by sample size",
    caption: `The power of tests of size ${percent(1 - level)} when the whole design is repeated.`,
    x: { label: "Rows", rules: [{ at: copies * rowCount, label: "planned" }] },
    y: { label: "Power", domain: [0, 1], rules: [{ at: target }] },
    layers: [
      { name: "power", group: "likelihood ratio", kind: "line", x, y: runs.map(power.likelihoodRatioAt) },
      { name: "power", group: "Wald", kind: "line", style: "dashed", x, y: runs.map(power.waldAt) },
    ],
  };
}

export function powerFindings(
  frame: Frame,
  { model }: Plan,
  power: Power,
  simulated: SimulationTables,
  options: PowerOptions,
): FindingsOf<PowerOutputs, Equations> {
  const plannedRows = options.copies * frame.n;
  return {
    ...rowsUsed(frame),
    statistics: { power: power.rows[1].power, plannedRows, rowsForTarget: power.needed * frame.n },
    tables: { power: power.rows, ...simulated },
    plots: [powerPlot(frame.n, power, options)],
    display: {
      tables: { power: "Power", ...SIMULATION_TABLES },
      labels: { power: "Power", rowsForTarget: `Rows for ${percent(options.target)} power` },
      methods: `The power of ${percent(1 - options.level)} tests of ${options.hypothesis} in the model ${options.formula}, with ${plannedRows} rows and normal errors of standard deviation ${options.sigma}, was computed from their noncentral laws; the headline power and the sample size are the likelihood ratio test's.`,
    },
    model,
  };
}
