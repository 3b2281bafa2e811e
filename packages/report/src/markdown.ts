import { plainText } from "./escape";
import { omissionOf, overviewOf, sectionsOf, type AnyResult, type Section } from "./tables/sections";

function escapeMarkdown(text: string): string {
  return plainText(text).replace(/[\\`*_[\]<>|&~$]|:(?=\/\/)|(?<=www)\.|^[#+]|^-(?![\d.])/g, "\\$&");
}

function markdownTable({ columns }: Section): string {
  const line = (cells: string[]): string => `| ${cells.join(" | ")} |`;
  const body = columns[0].cells.map((_, i) => line(columns.map(({ cells }) => escapeMarkdown(cells[i]))));
  return [
    line(columns.map(({ heading }) => escapeMarkdown(heading))),
    line(columns.map(({ numeric }) => (numeric ? "--:" : ":--"))),
    ...body,
  ].join("\n");
}

export function renderMarkdown(result: AnyResult): string {
  const { display, warnings, notes } = result;
  const { formula, rows, convergence } = overviewOf(result);
  const paragraphs = (...texts: (string | undefined)[]): string[] =>
    texts.flatMap((text) => (text ? escapeMarkdown(text) : []));
  const blocks = [
    `# ${escapeMarkdown(display.title)}`,
    ...paragraphs(formula, rows),
    ...warnings.map(({ message }) => `**Warning:** ${escapeMarkdown(message)}`),
    ...sectionsOf(result).flatMap((section) => [
      `## ${escapeMarkdown(section.title)}`,
      markdownTable(section),
      ...omissionOf(section),
    ]),
    "## Methods",
    ...paragraphs(display.methods, ...notes, convergence, display.citation),
  ];
  return `${blocks.join("\n\n")}\n`;
}
