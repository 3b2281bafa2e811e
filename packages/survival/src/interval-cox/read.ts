import { take } from "@estimand/core-linalg";
import {
  buildDesign,
  InputError,
  namesIn,
  parseExpression,
  parseFormula,
  variablesOf,
  type Table,
} from "@estimand/formula";
import type { FitContext } from "@estimand/registry";
import { cutSegments } from "../engine/intervals/segments";
import { readPaths, withTimeColumn, type PathRules } from "../engine/transformation/paths";
import { prepare, readSupport, type Prepared } from "../engine/transformation/read";
import { readCohort } from "../engine/two-phase/cohort";
import { LIKE, type IntervalCoxOptions } from "./options";

export function readIntervalCox(given: Table, options: IntervalCoxOptions, context: FitContext): Prepared {
  const { id, covariateTime: time, interpolation, timeVariable } = options;
  if ((id === undefined) !== (time === undefined)) {
    const lacking = id === undefined ? "id" : "covariateTime";
    throw new InputError("bad-option", "Several rows for a subject need both id and covariateTime.", lacking);
  }
  const rules: PathRules = {
    ...(id !== undefined && { id, time, interpolation }),
    ...(timeVariable !== undefined && { timeVariable }),
  };
  const table = withTimeColumn(given, timeVariable);
  const reserved = [id, time, timeVariable, options.sampled, options.samplingProbability].flatMap((text) =>
    text ? namesIn(parseExpression(text)) : [],
  );
  const formula = parseFormula(options.formula, table, {
    like: LIKE,
    response: true,
    specials: ["strata", "cluster"],
    reserved,
  });
  const fixed = variablesOf({ ...formula, terms: [] }).flatMap(namesIn);
  if (timeVariable !== undefined && fixed.includes(timeVariable))
    throw new InputError("bad-formula", `Only the covariates may depend on ${timeVariable}.`);
  const cohort = readCohort(table, formula, time === undefined ? [] : [parseExpression(time)], options, context);
  const varies = (time ?? timeVariable) !== undefined;
  const support = readSupport(cohort.intervals, { ...options, everyEnd: varies });
  const design = buildDesign(cohort.frame, formula, { intercept: "absorbed" });
  if (!varies) return prepare(formula, cohort, design, { support }, rules, context);

  const paths = readPaths(cohort.frame, design.recipe, cohort.subjectOf, support.first.length, rules);
  const segments = cutSegments(support, design.x.cols, paths.changesOf);
  const bySegment = paths.at(segments.subject, take(support.time, segments.from));
  return prepare(formula, cohort, bySegment, { support, segments }, rules, context);
}
