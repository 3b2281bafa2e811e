import { READ_OPTIONS } from "@estimand/io";
import {
  commandLine,
  currentOptions,
  describeOptions,
  exampleCommand,
  loadFit,
  optionArguments,
  saveFit,
  writeOptionText,
  type AnyEstimator,
  type AnyOptions,
  type Progress,
} from "@estimand/registry";
import { omissionOf, overviewOf, renderCsv, sectionsOf } from "@estimand/report";
import { loadEstimator, packageOf } from "../../estimators";
import { exampleProgram, fileProgram } from "../../snippets";
import type { DataSource, FitView, Form, Texts } from "../protocol";
import { loadData } from "./data";
import { fieldsOf, readTexts } from "./fields";

export async function form(id: string): Promise<Form> {
  const { options, predicts, predictOptions, example } = await loadEstimator(id);
  const specs = describeOptions(options);
  const currentName = (given: string): string => specs.find(({ name }) => name === given)?.aliasOf ?? given;
  return {
    fields: fieldsOf(currentOptions(options)),
    predictFields: predicts ? fieldsOf(currentOptions(predictOptions)) : undefined,
    example: Object.fromEntries(
      Object.entries(example.options).map(([name, value]) => [currentName(name), writeOptionText(value)]),
    ),
  };
}

async function equivalents(
  estimator: AnyEstimator,
  source: DataSource,
  options: AnyOptions,
): Promise<Pick<FitView, "command" | "program">> {
  const { id } = estimator;
  if ("exampleOf" in source && source.exampleOf === id)
    return { command: exampleCommand(estimator, options), program: exampleProgram(estimator, packageOf(id), options) };
  const isFile = "file" in source;
  const name = isFile ? source.file.name : (await loadEstimator(source.exampleOf)).example.data.name;
  const reading = isFile ? readTexts(READ_OPTIONS, source.reading) : {};
  const flags = [
    ...optionArguments(describeOptions(estimator.options), options),
    ...optionArguments(READ_OPTIONS, reading),
  ];
  const before = isFile ? "" : `${commandLine(["example-data", source.exampleOf])} > ${name} && `;
  return {
    command: before + commandLine([id, name.startsWith("-") ? `./${name}` : name, ...flags]),
    program: fileProgram(estimator, packageOf(id), options, name, reading),
  };
}

export async function fit(
  id: string,
  source: DataSource,
  texts: Texts,
  onProgress: (progress: Progress) => void,
): Promise<FitView> {
  const estimator = await loadEstimator(id);
  const options = readTexts(describeOptions(estimator.options), texts);
  const result = estimator((await loadData(source)).table, options, { onProgress });
  const { renderFigure } = await import("@estimand/report/html");
  const { warnings, notes, display } = result;
  const { formula, rows, convergence } = overviewOf(result);
  return {
    ...{ estimator: id, warnings, notes, display },
    overview: [formula, rows, convergence].filter((line) => line !== undefined),
    sections: sectionsOf(result).map((section) => ({ ...section, omission: omissionOf(section)[0] })),
    figures: result.figures.map((figure) => ({
      title: figure.title,
      caption: figure.caption,
      svg: renderFigure(result, figure),
    })),
    saved: saveFit(result),
    ...(await equivalents(estimator, source, options)),
  };
}

export async function report(saved: string, command: string): Promise<string> {
  return (await import("@estimand/report/html")).renderHtml(loadFit(saved), { command });
}

export async function predict(saved: string, source: DataSource | undefined, texts: Texts): Promise<string> {
  const result = loadFit(saved);
  const estimator = await loadEstimator(result.estimator);
  const options = readTexts(describeOptions(estimator.predictOptions), texts);
  return renderCsv(estimator.predict(result, source && (await loadData(source)).table, options));
}
