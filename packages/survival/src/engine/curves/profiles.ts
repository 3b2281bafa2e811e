import {
  applyDesign,
  forPrediction,
  Frame,
  InputError,
  namesIn,
  parseExpression,
  recipeVariables,
  toTable,
  type Design,
  type DesignRecipe,
} from "@estimand/formula";
import { standardisedRow, type Standardisation } from "@estimand/modelling";
import * as z from "zod";
import { MOST_CURVES } from "./survival-plot";

/** The covariate values at which a regression's curves are drawn. */
export interface Profiles {
  groups: string[];
  /** Each row's index in `groups`. */
  codes: Int32Array;
  /** For each group, the design columns that are set; the rest stay at their means. */
  settings: Map<number, number>[];
  /** Says so in words. */
  description: string;
}

export function meanProfile(n: number): Profiles {
  return {
    groups: [""],
    codes: new Int32Array(n),
    settings: [new Map()],
    description: "at the mean of each covariate",
  };
}

/**
 * One profile for each level of the first factor or two-valued covariate whose columns appear in no other term, and
 * otherwise one at the means. Call it before the design is standardised.
 */
export function chooseProfiles({ x, terms, recipe }: Design): Profiles {
  const columnsUsed = recipe.terms.map((parts) =>
    parts.flatMap(({ variable }) => namesIn(parseExpression(recipe.variables[variable].expression))),
  );
  for (const [t, { label, columns }] of terms.entries()) {
    const isAlone = columnsUsed.every(
      (names, other) => other === t || !names.some((name) => columnsUsed[t].includes(name)),
    );
    if (recipe.terms[t].length > 1 || !isAlone) continue;
    const at = (i: number, column: number): number => x.data[i * x.cols + column];
    const { levels } = recipe.variables[recipe.terms[t][0].variable];
    const description = terms.length > 1 ? `by ${label}, with the other covariates at their means` : `by ${label}`;
    if (levels && levels.length > 1 && levels.length <= MOST_CURVES) {
      const codes = new Int32Array(x.rows);
      const settings = levels.map((_, level) => new Map(columns.map((column, k) => [column, Number(k + 1 === level)])));
      for (let i = 0; i < x.rows; i++) codes[i] = 1 + columns.findIndex((column) => at(i, column) === 1);
      return { groups: levels.map((level) => `${label}=${level}`), codes, settings, description };
    }
    const seen = new Set<number>();
    for (let i = 0; i < x.rows && seen.size < 3; i++) seen.add(at(i, columns[0]));
    if (columns.length > 1 || seen.size !== 2) continue;
    const codes = new Int32Array(x.rows);
    const values = [...seen].sort((a, b) => a - b);
    for (let i = 0; i < x.rows; i++) codes[i] = Number(at(i, columns[0]) === values[1]);
    return {
      groups: values.map((value) => `${label}=${value}`),
      codes,
      settings: values.map((value) => new Map([[columns[0], value]])),
      description,
    };
  }
  return meanProfile(x.rows);
}

/** Each profile's standardised covariates. */
export function profileRows({ settings }: Profiles, coding: Standardisation): Float64Array[] {
  return settings.map((setting) => standardisedRow(coding, (column) => setting.get(column)));
}

export const atOption = z
  .record(z.string(), z.union([z.number(), z.string()]))
  .optional()
  .describe("Draw the curve for these values of the covariates, like age=60,sex=1");

/** The subject given `at`, or else those that `chooseProfiles` finds. */
export function readProfiles(design: Design, at?: Record<string, number | string>): Profiles {
  return at ? givenProfile(design.recipe, at, design.x.rows) : chooseProfiles(design);
}

/** The profile of one subject, from a value for each column that the terms use. */
export function givenProfile(recipe: DesignRecipe, values: Record<string, number | string>, n: number): Profiles {
  let row: Float64Array;
  try {
    const table = forPrediction(toTable([values]), recipe.transforms);
    row = applyDesign(new Frame(table, recipeVariables(recipe)), recipe).x.data;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new InputError(error.code, `The curve needs a usable value for every covariate. ${error.message}`, "at");
  }
  const stated = Object.entries(values).map(([name, value]) => `${name} = ${value}`);
  return { ...meanProfile(n), settings: [new Map(row.entries())], description: `at ${stated.join(", ")}` };
}

/** Every covariate at 0 on its own scale, standardised. */
export function zeroCovariates({ center, scale }: Standardisation): Float64Array {
  return Float64Array.from(center, (mean, j) => -mean / scale[j]);
}
