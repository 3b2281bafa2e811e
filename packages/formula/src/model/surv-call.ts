import { InputError } from "../errors";
import { isCall, print, type Expression } from "../expression/syntax";

export type SurvCall =
  | { type: "right" | "current" | "left"; time: Expression; status?: Expression; start?: Expression }
  | { type: "interval2"; left: Expression; right: Expression };

const FORMS =
  "Surv(time, status), Surv(start, stop, status), Surv(left, right, type = 'interval2') or Surv(time, status, type = 'current')";

/** Sorts out the arguments of `Surv(...)`, by position or by R's names. */
export function readSurvCall(response: Expression | undefined): SurvCall {
  const refuse = (): never => {
    throw new InputError("bad-formula", `The left side must be ${FORMS}${response ? `, not ${print(response)}` : ""}.`);
  };
  if (!isCall(response, "Surv")) return refuse();
  const named = new Map(response.named);
  if ([...named.keys()].some((name) => !["time", "time2", "event", "type"].includes(name))) refuse();
  const positional = [...response.args];
  const args = ["time", "time2", "event"].flatMap((name) => named.get(name) ?? positional.shift() ?? []);
  const given = named.get("type");
  const type =
    given === undefined ? (args.length === 3 ? "counting" : "right") : given.kind === "text" ? given.value : refuse();
  if (positional.length > 0) refuse();

  if (type === "counting" && args.length === 3)
    return { type: "right", start: args[0], time: args[1], status: args[2] };
  if (type === "right" && args.length === 1) return { type, time: args[0] };
  if (args.length !== 2) return refuse();
  if (type === "interval2") return { type, left: args[0], right: args[1] };
  return type === "right" || type === "current" || type === "left"
    ? { type, time: args[0], status: args[1] }
    : refuse();
}
