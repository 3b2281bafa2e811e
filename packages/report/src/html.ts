// A separate entry point, so that printing a table never loads the plotting library.
import { escapeMarkup } from "./escape";
import { renderFigure } from "./figures/figure";
import styles from "./report.css?raw";
import { omissionOf, overviewOf, sectionsOf, type AnyResult, type Section } from "./tables/sections";

export { renderFigure, renderSvg } from "./figures/figure";

function element(tag: string, content: string | undefined, attributes: string = ""): string {
  return content === undefined ? "" : `<${tag}${attributes}>${escapeMarkup(content)}</${tag}>`;
}

function htmlSection(section: Section): string {
  const { title, columns } = section;
  const row = (tag: string, cells: string[]): string =>
    `<tr>${cells.map((cell, j) => element(tag, cell, columns[j].numeric ? ' class="number"' : "")).join("")}</tr>`;
  const head = columns.some(({ heading }) => heading)
    ? `<thead>${row(
        "th",
        columns.map(({ heading }) => heading),
      )}</thead>`
    : "";
  const body = columns[0].cells
    .map((_, i) =>
      row(
        "td",
        columns.map(({ cells }) => cells[i]),
      ),
    )
    .join("\n");
  return `${element("h2", title)}<div class="table"><table>${head}<tbody>${body}</tbody></table></div>${element("p", omissionOf(section)[0])}`;
}

/** The result as one HTML page that loads nothing. `command` is shown as the way to reproduce it. */
export function renderHtml(result: AnyResult, { command }: { command?: string } = {}): string {
  const { display, warnings, notes, figures } = result;
  const { formula, rows, convergence } = overviewOf(result);
  const diagnostics = [
    ...(convergence ? [convergence] : []),
    ...notes,
    ...(warnings.length === 0 ? ["The fit raised no warnings."] : []),
  ];
  const parts = [
    `<header>${element("h1", display.title)}<p>${element("code", formula?.replace(/\s*\n\s*/g, "; "))}</p>${element("p", rows)}</header>`,
    ...warnings.map(({ message }) => element("p", `Warning: ${message}`, ' class="warning"')),
    ...sectionsOf(result).map(htmlSection),
    ...figures.map(
      (figure) => `<figure>${renderFigure(result, figure)}${element("figcaption", figure.caption)}</figure>`,
    ),
    diagnostics.length > 0
      ? `<h2>Diagnostics</h2><ul>${diagnostics.map((line) => element("li", line)).join("")}</ul>`
      : "",
    `<h2>Methods</h2>${element("p", display.methods)}${element("p", display.citation)}`,
    command === undefined ? "" : `<h2>To reproduce</h2>${element("pre", command)}`,
  ];
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
${element("title", display.title)}
<style>${styles}</style>
</head>
<body>
${parts.join("\n")}
</body>
</html>
`;
}
