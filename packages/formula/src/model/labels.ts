import { print, type Expression } from "../expression/syntax";

/** These say how a variable is coded, and nothing of what it is. */
const CODINGS = ["relevel", "factor", "as.factor", "ordered", "I"];

/** A variable as people would write it: no backticks, and no call that only codes it. */
export function variableLabel(variable: Expression): string {
  if (variable.kind === "name") return variable.name;
  if (variable.kind === "call" && CODINGS.includes(variable.name) && variable.args.length > 0)
    return variableLabel(variable.args[0]);
  return print(variable).replaceAll("`", "");
}

/** A condition needs no level to say that it holds. */
export function levelLabel(variable: Expression, level: string): string {
  const label = variableLabel(variable);
  return level === "TRUE" ? label : `${label}: ${level}`;
}
