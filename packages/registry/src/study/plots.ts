import { histogram } from "@estimand/probability";
import { percent } from "../result/inference";
import type { Plot, Row } from "../result/types";
import type { Trial } from "./trial";

const MOST_HISTOGRAMS = 6;

interface Rate {
  label: string;
  value: number;
  error: number;
}

function ratesIn(rows: Row[], label: string, column: string, suffix: string = ""): Rate[] {
  return rows
    .map((row) => ({
      label: `${row[label]}${suffix}`,
      value: row[column] as number,
      error: row[`${column}Error`] as number,
    }))
    .filter(({ value }) => !Number.isNaN(value));
}

function ratePlot(id: string, title: string, rates: Rate[], nominal: number): Plot[] {
  if (rates.length === 0) return [];
  const x = [...rates.keys()];
  const y = rates.map(({ value }) => value);
  const lower = rates.map(({ value, error }) => Math.max(0, value - 2 * error));
  const upper = rates.map(({ value, error }) => Math.min(1, value + 2 * error));
  return [
    {
      id,
      title,
      caption: "Bars reach two Monte Carlo standard errors either way.",
      x: { label: "", domain: [-0.5, rates.length - 0.5], ticks: x, tickLabels: rates.map(({ label }) => label) },
      y: { label: title, rules: [{ at: nominal, label: `nominal ${percent(nominal)}` }] },
      layers: [{ name: id, kind: "points", x, y, lower, upper }],
    },
  ];
}

function samplingPlot(trials: Trial[], { term, truth }: Row): Plot[] {
  const estimates = trials
    .flatMap((trial) => trial.estimates.filter((row) => row.term === term).map((row) => row.estimate))
    .filter(Number.isFinite);
  if (estimates.length === 0) return [];
  const { edges, density } = histogram(estimates);
  return [
    {
      id: `estimates of ${term}`,
      title: `Estimates of ${term}`,
      x: { label: String(term), rules: [{ at: truth as number, label: "truth" }] },
      y: { label: "Density" },
      layers: [{ name: "estimates", kind: "bars", x: edges.slice(0, -1), x2: edges.slice(1), y: density }],
    },
  ];
}

export function studyPlots(trials: Trial[], tables: Record<string, Row[]>, level: number, alpha: number): Plot[] {
  const coverage = [
    ...ratesIn(tables.performance, "term", "coverage"),
    ...ratesIn(tables.curves, "curve", "pointwiseCoverage", " (pointwise)"),
  ];
  return [
    ...ratePlot("coverage", "Coverage", coverage, level),
    ...ratePlot("rejection", "Rejection rate", ratesIn(tables.rejection, "test", "rate"), alpha),
    ...tables.performance.slice(0, MOST_HISTOGRAMS).flatMap((row) => samplingPlot(trials, row)),
  ];
}
