import { existsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { writeWhole } from "@estimand/io/node";
import { commandLine, saveFit, type Covariance, type Result, type Row } from "@estimand/registry";
import { plainText, renderCsv, renderMarkdown, renderText } from "@estimand/report";
import { commandFlag, usageError, type Values } from "./arguments";
import { clearProgress } from "./progress";

export const jsonFlag = commandFlag("json", "boolean", "Print JSON");
export const quietFlag = commandFlag("quiet", "boolean", "Print no notes or progress; warnings still show");

export const outputFlags = [
  jsonFlag,
  commandFlag(
    "table",
    "text",
    "Print one of the result's tables as CSV: coefficients, covariance, tests, checks, or any under tables",
  ),
  commandFlag("report", "text", "Write a report to this file: HTML with plots, or Markdown if it ends in .md"),
  commandFlag("plot", "text", "Write the plots to this SVG file"),
  quietFlag,
];

export function tell(kind: "note" | "warning", message: string): void {
  process.stderr.write(`${kind}: ${plainText(message)}\n`);
}

/** Refuses, before any long work, an output that could not be written or that would replace an input. */
export function checkOutputs({ report, plot, save, json, table }: Values, inputs: string[]): void {
  if (json && table !== undefined) throw usageError("Give --json or --table, not both.");
  if (typeof plot === "string" && /\.(png|jpe?g|pdf)$/i.test(plot))
    throw usageError("--plot writes SVG; name the file .svg.");
  const taken = new Set(inputs.map((path) => resolve(path)));
  for (const path of [report, plot, save].filter((given) => typeof given === "string")) {
    if (!existsSync(dirname(path))) throw usageError(`Cannot write ${path}: there is no folder ${dirname(path)}.`);
    if (taken.has(resolve(path))) throw usageError(`Writing ${path} would replace another file of this command.`);
    taken.add(resolve(path));
  }
}

/** The server changes no number, and its URL may hold a password that a report must not pass on. */
function withoutRedis(args: string[]): string[] {
  return args.filter((word, i) => !/^--redis(=|$)/.test(word) && args[i - 1] !== "--redis");
}

/** Prints the result and writes the files that the flags ask for. `command` is how to reproduce it. */
export async function deliver(
  result: Result<unknown, unknown>,
  flags: Values,
  command: string = commandLine(withoutRedis(process.argv.slice(2))),
): Promise<void> {
  clearProgress();
  const { json, table, report, plot, save, quiet } = flags;
  if (typeof save === "string") writeWhole(save, saveFit(result));
  const color = process.stdout.isTTY === true && !process.env.NO_COLOR;
  process.stdout.write(
    json ? saveFit(result) : typeof table === "string" ? tableCsv(result, table) : renderText(result, { color }),
  );

  const written = typeof save === "string" ? [save] : [];
  if (typeof report === "string") {
    writeWhole(
      report,
      /\.md$/i.test(report)
        ? renderMarkdown(result)
        : (await import("@estimand/report/html")).renderHtml(result, { command }),
    );
    written.push(report);
  }
  if (typeof plot === "string" && result.figures.length === 0)
    tell("warning", `This result has no plots, so ${plot} was not written.`);
  else if (typeof plot === "string") {
    writeWhole(plot, (await import("@estimand/report/html")).renderSvg(result));
    written.push(plot);
  }
  // The printed table tells of dropped rows itself.
  const dropped =
    result.dropped > 0 && (json || table)
      ? [`${result.dropped} of the rows had missing values and were left out.`]
      : [];
  if (!quiet)
    for (const note of [...dropped, ...result.notes, ...written.map((path) => `Wrote ${path}`)]) tell("note", note);
  for (const { code, message } of result.warnings) tell("warning", `${message} [${code}]`);
}

/** A row for each pair, since a term may have any name, `term` among them. */
function covarianceRows({ terms, matrix }: Covariance = { terms: [], matrix: [] }): Row[] {
  return terms.flatMap((first, j) => terms.map((second, k) => ({ first, second, covariance: matrix[j][k] })));
}

function tableCsv(result: Result<unknown, unknown>, name: string): string {
  const { coefficients, tests, checks = [], tables } = result;
  const named = { coefficients, covariance: covarianceRows(result.covariance), tests, checks, ...tables };
  const all = new Map(Object.entries(named).filter(([, rows]) => rows.length > 0));
  const rows = all.get(name);
  if (!rows && name === "checks" && result.checks) return renderCsv({ name: [], passed: [] });
  if (!rows) throw usageError(`The result has no table "${name}". It has: ${[...all.keys()].join(", ")}.`);
  return renderCsv(rows.map((row) => ({ ...row })));
}
