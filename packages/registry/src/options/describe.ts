import type * as z from "zod";
import { spellingsOf } from "./aliases";

export type ValueType =
  | { kind: "number" | "integer" | "text" | "boolean" | "code" }
  | { kind: "choice"; choices: (string | number | boolean)[] }
  | { kind: "list" | "named"; of: ValueType }
  | { kind: "either"; types: ValueType[] };

/** An option as flags, help and forms need it. Type `code` is a JavaScript value, for the library alone. */
export interface OptionSpec {
  name: string;
  description: string;
  type: ValueType;
  required: boolean;
  default?: unknown;
  /** On a former name, which is still taken but not shown: the current one. */
  aliasOf?: string;
  /** On a renamed option. */
  formerName?: string;
  /** The current value for each former one among the choices. */
  formerValues?: Record<string, string>;
}

export function describeOptions({ shape }: z.ZodObject): OptionSpec[] {
  return Object.entries(shape as Record<string, z.ZodType>).map(([name, schema]) => {
    const { aliasOf, formerName, formerValues } = spellingsOf(schema);
    const absent = schema.safeParse(undefined);
    const { description, type } = unwrap(schema);
    return {
      name,
      description,
      type,
      required: !absent.success,
      ...(absent.data !== undefined && { default: absent.data }),
      ...(aliasOf && { aliasOf }),
      ...(formerName && { formerName }),
      ...(formerValues && { formerValues }),
    };
  });
}

/** Each option once. A renamed one takes its default from its former name. */
export function underCurrentNames(specs: readonly OptionSpec[]): OptionSpec[] {
  return specs
    .filter(({ aliasOf }) => !aliasOf)
    .map((spec) => {
      const former = specs.find(({ name }) => name === spec.formerName);
      return former?.default === undefined ? spec : { ...spec, default: former.default };
    });
}

/** The options as help and forms show them: in their current spellings, with any others named in the description. */
export function currentOptions(schema: z.ZodObject, show: (name: string) => string = String): OptionSpec[] {
  return underCurrentNames(describeOptions(schema)).map((spec) => {
    const { type, formerName, formerValues = {} } = spec;
    const others = Object.entries(formerValues).map(([former, value]) => `${former} means ${value}`);
    if (formerName) others.push(`also spelled ${show(formerName)}`);
    const description = [spec.description, ...others].join("; ");
    if (type.kind !== "choice") return { ...spec, description };
    const choices = type.choices.filter((choice) => !Object.hasOwn(formerValues, String(choice)));
    return { ...spec, description, type: { ...type, choices } };
  });
}

function unwrap(schema: z.ZodType): { description: string; type: ValueType } {
  if (!("innerType" in schema.def)) return { description: schema.description ?? "", type: typeOf(schema) };
  const inner = unwrap(schema.def.innerType as z.ZodType);
  return { ...inner, description: schema.description ?? inner.description };
}

function typeOf(schema: z.ZodType): ValueType {
  const inner = (part: unknown): ValueType => unwrap(part as z.ZodType).type;
  switch (schema.def.type) {
    case "number":
      return { kind: (schema as z.ZodNumber).format?.includes("int") ? "integer" : "number" };
    case "string":
      return { kind: "text" };
    case "boolean":
      return { kind: "boolean" };
    case "enum":
      return { kind: "choice", choices: (schema as z.ZodEnum).options };
    case "literal":
      return { kind: "choice", choices: [...(schema as z.ZodLiteral<string | number>).values] };
    case "array":
      return { kind: "list", of: inner((schema as z.ZodArray).element) };
    case "record":
      return { kind: "named", of: inner((schema as z.ZodRecord).valueType) };
    case "union": {
      const types = (schema as z.ZodUnion).options.map(inner).filter(({ kind }) => kind !== "code");
      return types.length > 1 ? { kind: "either", types } : (types[0] ?? { kind: "code" });
    }
    default:
      return { kind: "code" };
  }
}
