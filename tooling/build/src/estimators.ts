import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { evaluate } from "./evaluate";

/** The part of the registry's `OptionSpec` that an editor shows. */
export interface DescribedOption {
  name: string;
  description: string;
  default?: unknown;
  aliasOf?: string;
}

export interface DescribedEstimator {
  /** The source file of its package's main export, and its name there. */
  entry: string;
  name: string;
  options: DescribedOption[];
  predictOptions: DescribedOption[];
}

/** The estimators of every package with the keyword `estimand-plugin`, from their source. */
export async function describeEstimators(root: string): Promise<DescribedEstimator[]> {
  const entries = readdirSync(join(root, "packages")).flatMap((name) => {
    const folder = join(root, "packages", name);
    const { keywords, exports } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
    return keywords?.includes("estimand-plugin") ? join(folder, exports["."]["@estimand/source"]) : [];
  });
  const contents = `import { describeOptions, underCurrentNames } from "@estimand/registry";
const describe = (schema) => {
  const specs = describeOptions(schema);
  return [...underCurrentNames(specs), ...specs.filter(({ aliasOf }) => aliasOf)];
};
${entries.map((entry, k) => `import * as domain${k} from ${JSON.stringify(entry)};`).join("\n")}
export const estimators = [${entries.map((_, k) => `domain${k}`).join()}].flatMap((domain, k) =>
  Object.entries(domain)
    .filter(([, value]) => domain.plugin.estimators.includes(value))
    .map(([name, { options, predictOptions }]) => ({
      entry: ${JSON.stringify(entries)}[k],
      name,
      options: describe(options),
      predictOptions: describe(predictOptions),
    })),
);`;
  const { estimators } = await evaluate<{ estimators: DescribedEstimator[] }>(
    contents,
    join(root, "packages/registry"),
  );
  return estimators;
}
