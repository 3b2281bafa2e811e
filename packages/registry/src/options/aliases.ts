// One idea has one name, and a released spelling keeps working. A definition sees only the current spellings.
import * as z from "zod";

type Options = Record<string, unknown>;
type Schemas = Record<string, z.ZodType>;

/** What an option's schema says of its other spellings. */
interface Spellings {
  /** On a renamed option. */
  formerName?: string;
  /** On the former name, in an estimator's schema. */
  aliasOf?: string;
  /** The current value for each former one. */
  formerValues?: Record<string, string>;
}

/**
 * An option that was released under another name. Apply it last.
 *
 * @example nullDraws: renamed("draws", replicatesOption(999, "Samples under the null"))
 */
export function renamed<Former extends string, Schema extends z.ZodType>(
  formerName: Former,
  schema: Schema,
): Schema & { formerName: Former } {
  return schema.meta({ ...schema.meta(), formerName }) as Schema & { formerName: Former };
}

/**
 * A choice that also takes former spellings of its values.
 *
 * @example choiceOption(["model", "robust"], { hc: "robust" }).default("model")
 */
export function choiceOption<const Value extends string, Former extends string>(
  values: readonly Value[],
  formerValues: Record<Former, NoInfer<Value>>,
): z.ZodType<Value, Value | Former> {
  return z.enum([...values, ...Object.keys(formerValues)]).meta({ formerValues }) as z.ZodType<Value, Value | Former>;
}

/** What `renamed` and `choiceOption` put on a definition's schema. */
function declaredSpellings(schema: z.ZodType): Spellings {
  const inner = "innerType" in schema.def ? declaredSpellings(schema.def.innerType as z.ZodType) : {};
  return { ...inner, ...(schema.meta() as Spellings) };
}

/** Of a schema in an estimator's `options`. */
export function spellingsOf(schema: z.ZodType): Spellings {
  return (schema.meta()?.spellings as Spellings | undefined) ?? {};
}

/** The spellings are the estimator's own: a plugin that borrows this schema gets its values as they were given. */
function withSpellings(schema: z.ZodType, description: string | undefined, spellings: Spellings): z.ZodType {
  return schema.meta({ description, spellings, formerName: undefined, formerValues: undefined });
}

/** The former names of a shape's options, as a shape. */
export type FormerShape<Of> = {
  [Name in keyof Of as Of[Name] extends { formerName: infer Former extends string } ? Former : never]: Of[Name];
};

/** Options as a result holds them: a renamed one under its former name, and each value as it was spelled. */
export type AsGiven<Of extends Schemas, Checked> = {
  [Name in keyof Checked as Name extends keyof Renamed<Of> ? never : Name]: Name extends keyof Of
    ? Checked[Name] | Extract<z.input<Of[Name]>, string>
    : Checked[Name];
} & z.output<z.ZodObject<FormerShape<Of>>> &
  Partial<z.output<z.ZodObject<Renamed<Of>>>>;

type Renamed<Of> = { [Name in keyof Of as Of[Name] extends { formerName: string } ? Name : never]: Of[Name] };

/**
 * The schemas that callers meet. The former name keeps the default, so the options of a result or an example hold the
 * current name only where the caller wrote it. That is why it wins where both are given.
 */
export function withFormerNames(shape: Schemas): Schemas {
  const entries = Object.entries(shape).flatMap(([name, schema]): [string, z.ZodType][] => {
    const { formerName, formerValues } = declaredSpellings(schema);
    const { description } = schema;
    if (!formerName) {
      const isPlain = !formerValues && !schema.meta()?.spellings;
      return [[name, isPlain ? schema : withSpellings(schema, description, { formerValues })]];
    }
    const bare = "innerType" in schema.def ? (schema.def.innerType as z.ZodType) : schema;
    return [
      [name, withSpellings(bare.optional(), description, { formerName, formerValues })],
      [formerName, withSpellings(schema, description, { aliasOf: name, formerValues })],
    ];
  });
  return Object.fromEntries(entries);
}

/** The options with each former name set to the value given under the current one. */
export function withNamesAgreeing({ shape }: z.ZodObject, options: Options): Options {
  const agreeing = { ...options };
  for (const [name, value] of Object.entries(options)) {
    const { formerName } = spellingsOf(shape[name]);
    if (formerName) agreeing[formerName] = value;
  }
  return agreeing;
}

/** A note for each former name that was set to something of its own, and that the current name overrides. */
export function overriddenNames({ shape }: z.ZodObject, given: Options): string[] {
  return Object.entries(given).flatMap(([name, value]) => {
    const { aliasOf } = spellingsOf(shape[name]);
    if (!aliasOf || given[aliasOf] === undefined) return [];
    const isHarmless = [undefined, given[aliasOf], shape[name].safeParse(undefined).data].includes(value);
    return isHarmless
      ? []
      : `${name} and ${aliasOf} are one option, and were given different values. That of ${aliasOf} is used.`;
  });
}

/** Checked or saved options, in the current spellings alone. */
export function inCurrentSpellings({ shape }: z.ZodObject, options: object): Options {
  const entries = Object.entries(options).map(([name, value]) => {
    const { aliasOf = name, formerValues = {} } = Object.hasOwn(shape, name) ? spellingsOf(shape[name]) : {};
    const isFormer = typeof value === "string" && Object.hasOwn(formerValues, value);
    return [aliasOf, isFormer ? formerValues[value] : value];
  });
  return Object.fromEntries(entries);
}
