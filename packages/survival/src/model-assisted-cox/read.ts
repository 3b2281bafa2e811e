import { indicesWhere, take } from "@estimand/core-linalg";
import {
  buildDesign,
  Frame,
  InputError,
  isMissing,
  parseFormula,
  print,
  readSurvCall,
  termVariables,
  type Design,
  type Expression,
  type Table,
} from "@estimand/formula";
import { estimableCovariates, type Covariates, type FitContext } from "@estimand/registry";
import { readProfiles, type Profiles } from "../engine/curves/profiles";
import { noEvents, readFollowUp } from "../engine/risk-sets/follow-up";
import type { FollowUp } from "../engine/risk-sets/risk-sets";
import type { Indicators } from "./censoring";
import { planCensoringModel, type CensoringPlan } from "./censoring-model";
import { LIKE, type AssistedOptions } from "./options";

export interface AssistedData {
  frame: Frame;
  response?: Expression;
  /** The time and the covariates. */
  variables: Expression[];
  followUp: FollowUp;
  indicators: Indicators;
  /** The number of rows with no status. */
  missing: number;
  design: Design;
  candidates: Covariates;
  profiles: Profiles;
  plan: CensoringPlan;
}

export function readAssisted(table: Table, options: AssistedOptions, context: FitContext): AssistedData {
  const formula = parseFormula(options.formula, table, { like: LIKE, response: true });
  const { response } = formula;
  const { time, status } = readResponse(response);
  const plan = planCensoringModel(table, formula, { time, status }, options);
  const variables = [time, ...termVariables(formula)];
  const frame = new Frame(table, [...variables, ...plan.variables], options);
  const followUp = readFollowUp(frame, response, options.mergeTimes, context);
  const indicators = readIndicators(frame, status, followUp.status);
  const missing = frame.n - indicators.rows.length;
  if (missing > 0)
    context.note(
      `The status is missing in ${missing} rows. They are used, with the status taken as missing at random.`,
    );
  const design = buildDesign(frame, formula, { intercept: "absorbed" });
  const profiles = readProfiles(design, options.at);
  const candidates = estimableCovariates(design, context);
  return { frame, response, variables, followUp, indicators, missing, design, candidates, profiles, plan };
}

function readResponse(response: Expression | undefined): { time: Expression; status: Expression } {
  const call = readSurvCall(response);
  if (call.type === "right" && call.status && !call.start) return { time: call.time, status: call.status };
  throw new InputError(
    "wrong-censoring",
    "This method takes Surv(time, status): right-censored times with a status, and no delayed entry.",
  );
}

function readIndicators(frame: Frame, expression: Expression, allStatus: Uint8Array): Indicators {
  const column = frame.wholeColumn(expression);
  const rows = indicesWhere(frame.n, (i) => !isMissing(column, frame.rows[i]));
  const status = take(allStatus, rows);
  if (rows.length === 0)
    throw new InputError("no-events", `The status ${print(expression)} is missing in every row used.`);
  if (!status.includes(1)) throw noEvents();
  if (!status.includes(0))
    throw new InputError("no-censoring", "No row is known to be censored, so there is no censoring to model. Use cox.");
  return { rows, status };
}
