import type { Result, SimulationDesign, Simulator } from "@estimand/registry";
import { drawAutoregression } from "../engine/designs/autoregression";

type Options = { formula: string; prewhiten?: number };

const SIZE = 0.05;

function measure({ tables: { pairs } }: Result, isCoupled: boolean): Record<string, number> {
  const isLinked = (names: string[]): boolean => isCoupled && ["s1 s2", "s3 s4"].includes(names.sort().join(" "));
  const unlinked = pairs.filter(({ output, input }) => !isLinked([String(output), String(input)]));
  const share = (field: string): number =>
    unlinked.filter((row) => Number(row[field]) <= SIZE).length / unlinked.length;
  const found = (output: string, input: string, field: string): number =>
    Number(pairs.some((row) => row.output === output && row.input === input && Number(row[field]) <= SIZE));
  return {
    linearSize: share("linearP"),
    quadraticSize: share("quadraticP"),
    anyFalseLinear: Number(share("linearAdjusted") > 0),
    anyFalseQuadratic: Number(share("quadraticAdjusted") > 0),
    ...(isCoupled && {
      foundLinear: found("s2", "s1", "linearAdjusted"),
      foundQuadratic: found("s4", "s3", "quadraticAdjusted"),
    }),
  };
}

function design(count: number, isCoupled: boolean, memory: "white" | "AR(1)"): SimulationDesign<Options> {
  return {
    description: `${count} ${memory} series, independent${isCoupled ? " but that s1 drives s2 linearly and s3 drives s4 through a lagged product" : ""}.`,
    n: 150,
    options: { formula: "~ ." },
    generate(n, random) {
      const draw = (): Float64Array =>
        memory === "white" ? random.fillNormal(new Float64Array(n)) : drawAutoregression(n, random);
      const series = Array.from({ length: count }, draw);
      for (let t = 1; isCoupled && t < n; t++) {
        series[1][t] += 0.8 * series[0][t - 1];
        series[3][t] += 0.8 * series[2][t] * series[2][t - 1];
      }
      return {
        data: Object.fromEntries(series.map((values, j) => [`s${j + 1}`, values])),
        truth: { measure: (fit) => measure(fit, isCoupled) },
      };
    },
  };
}

export const simulator: Simulator<Options> = {
  designs: {
    coupled: design(10, true, "white"),
    null: design(20, false, "white"),
    "null-autocorrelated": design(20, false, "AR(1)"),
    atlas: design(246, true, "white"),
  },
  studies: [
    { design: "coupled", n: 150, replicates: 500 },
    { design: "null", n: 150, replicates: 500 },
    { design: "null-autocorrelated", n: 150, replicates: 500 },
    { design: "null-autocorrelated", n: 150, replicates: 500, options: { prewhiten: 1 } },
    { design: "atlas", n: 150, replicates: 40 },
  ],
};
