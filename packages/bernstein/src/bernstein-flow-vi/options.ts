import { formulaOption, levelOption, replicatesOption, subsetOption, type OptionsOut } from "@estimand/registry";
import * as z from "zod";
import { degreeOption, drawsOption } from "../engine/flow/options";
import { LIKE } from "./statements";

type Columns = Readonly<Record<string, Float64Array>>;
/** The log posterior up to a constant. The parameters come in the order of the option `parameters`, on their own scales. */
export type OwnLogDensity = (parameters: Float64Array, columns: Columns) => number;
export type OwnGradient = (parameters: Float64Array, columns: Columns) => ArrayLike<number>;

const isFunction = (value: unknown): boolean => typeof value === "function";
const end = z.union([z.number(), z.literal([Infinity, -Infinity])]);
const constraint = z.union([
  z.enum(["real", "positive"]),
  z.tuple([end, end]).refine(([lower, upper]) => lower < upper),
]);

export const options = {
  formula: formulaOption(`${LIKE}; for a logDensity function, the columns that it reads`).optional(),
  logDensity: z
    .custom<OwnLogDensity>(isFunction)
    .optional()
    .describe("Your own log posterior: (parameters, columns) => number"),
  gradient: z.custom<OwnGradient>(isFunction).optional().describe("Its gradient; by default, central differences"),
  parameters: z
    .custom<Record<string, z.infer<typeof constraint>>>(
      (value) => z.record(z.string(), constraint).safeParse(value).success,
      "each must be real, positive or [lower, upper]",
    )
    .optional()
    .describe('Its parameters, each "real", "positive" or [lower, upper]. List scales first'),
  start: z
    .record(z.string(), z.number())
    .optional()
    .describe("Where to start; by default 0, 1 if positive, or the middle of an interval"),
  approximation: z
    .enum(["bernstein", "full-rank", "mean-field"])
    .default("bernstein")
    .describe("The flow, or a correlated or independent normal law"),
  degree: degreeOption,
  hidden: z
    .array(z.int().min(0).max(1000))
    .default([10, 10])
    .describe("Widths of the network that ties each parameter to those before it"),
  tails: z
    .enum(["normal", "bounded"])
    .default("normal")
    .describe("Whether the flow reaches beyond its polynomial's range"),
  whiten: z.boolean().default(true).describe("Start the flow from a fitted normal law instead of a unit one"),
  reweight: z
    .boolean()
    .default(true)
    .describe("Correct the summaries by importance sampling, where its diagnostic allows"),
  steps: z.int().min(20).max(1_000_000).default(2000).describe("Of training, in each run"),
  samples: z.int().min(1).max(10_000).default(10).describe("Draws in each step of training"),
  learningRate: z.number().positive().default(0.01).describe("Of Adam, at the start"),
  restarts: z
    .int()
    .min(0)
    .max(100)
    .default(1)
    .describe("Further runs, which look for other modes; the best bound is kept"),
  importanceDraws: replicatesOption(20_000, "Draws for the diagnostic, the evidence and the summaries", 1000),
  draws: drawsOption,
  level: levelOption,
  subset: subsetOption,
};

export type Options = OptionsOut<typeof options>;
