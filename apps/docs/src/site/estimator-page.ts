import {
  currentOptions,
  exampleCommand,
  flagOf,
  placeholderOf,
  run,
  writeOptionText,
  type AnyEstimator,
  type OptionSpec,
} from "@estimand/registry";
import { renderText } from "@estimand/report";
import { renderFigure } from "@estimand/report/html";
import { exampleProgram } from "../snippets";
import { blocks, fenced, inlineCode, plain, table } from "./markdown";

export interface EstimatorPage {
  markdown: string;
  /** SVG text by file name, to be written beside the page. */
  figures: Record<string, string>;
}

function optionTable(specs: OptionSpec[]): string {
  const rows = specs.map(({ name, type, description, required, default: byDefault }) => [
    `\`${name}\``,
    type.kind === "code"
      ? "a JavaScript value; library only"
      : type.kind === "choice"
        ? type.choices.map((choice) => `\`${choice}\``).join(", ")
        : inlineCode(placeholderOf(type)),
    required
      ? "required"
      : byDefault === undefined || writeOptionText(byDefault) === ""
        ? ""
        : inlineCode(writeOptionText(byDefault)),
    plain(description),
  ]);
  return table(["option", "takes", "default", "meaning"], rows);
}

/** The estimator's own README, with its example run now, and its options and designs from its definition. */
export async function estimatorPage(
  estimator: AnyEstimator,
  packageName: string,
  readme: string,
): Promise<EstimatorPage> {
  const { id, title, summary, citation, example, simulator } = estimator;
  const fit = await run(estimator, await example.data.load(), example.options);
  if (!fit.convergence.converged) throw new Error(`The example of ${id} does not converge.`);
  const figures = fit.figures.map((figure, k) => ({
    ...figure,
    file: `${id}-${k + 1}.svg`,
    svg: renderFigure(fit, figure),
  }));
  const sections = readme.split(/^(?=## )/m).slice(1);
  const afterModel = sections.findIndex((section) => section.startsWith("## Departures"));
  const specs = currentOptions(estimator.options);
  const camel = specs.find(({ name }) => /[A-Z]/.test(name))?.name ?? "seed";

  const markdown = blocks(
    `# ${id}`,
    `**${plain(title)}.** ${plain(summary)}`,
    ...sections.slice(0, afterModel),
    "## Example",
    `${plain(example.description)}. Data: ${plain(example.data.credit.replace(/\.$/, ""))}. [Open it in the playground](../playground.md#${id}).`,
    `::: code-group\n\n${fenced("sh [Command]", exampleCommand(estimator, example.options).replace(" && ", "\n"))}`,
    `${fenced("ts [TypeScript]", exampleProgram(estimator, packageName, example.options))}\n\n:::`,
    fenced("text", renderText(fit)),
    ...fit.warnings.map(({ code, message }) => `::: warning ${code}\n${plain(message)}\n:::`),
    ...figures.map(
      ({ title: name, caption, file }) => `![${plain(name)}](./${file})${caption ? `\n_${plain(caption)}_` : ""}`,
    ),
    "## Options",
    `On the command line, \`${camel}\` is \`${flagOf(camel)}\`, and so on.`,
    optionTable(specs),
    estimator.predicts && `### Options of predict\n\n${optionTable(currentOptions(estimator.predictOptions))}`,
    ...sections.slice(afterModel),
    "## Simulation designs",
    `For \`estimand simulate ${id} --design NAME\` and \`estimand study\`. See the [measured coverage](../guide/coverage.md#${id}).`,
    `::: details ${Object.keys(simulator.designs).length} designs`,
    table(
      ["design", "data"],
      Object.entries(simulator.designs).map(([name, design]) => [
        `\`${name}\`${design.stress ? ` (stress: ${design.stress})` : ""}`,
        plain(design.description),
      ]),
    ),
    ":::",
    "## Citation",
    plain(citation),
  );
  return { markdown, figures: Object.fromEntries(figures.map(({ file, svg }) => [file, svg])) };
}
