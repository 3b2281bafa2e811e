import { flagOf, writeOptionText, type Row } from "@estimand/registry";
import { readResults } from "../results";
import { brief, plain, table } from "./markdown";

interface StudyRecord {
  id: string;
  design: string;
  n: number;
  replicates: number;
  options: Record<string, unknown>;
  failed: number;
  tables: Record<"performance" | "rejection" | "curves" | "measures", Row[]>;
}

const ALPHA = 0.05;
/** Among hundreds of figures, two Monte Carlo errors would mark a dozen by chance. */
const MARKED_BEYOND = 3;
const MOST_LISTED = 6;

/** `shortfall` is how far a rate is on the wrong side of its nominal level. */
function rates(
  rows: Row[],
  label: string,
  column: string,
  nominal?: number,
  shortfall = (rate: number) => rate,
): string {
  const measured = rows.filter((row) => typeof row[column] === "number");
  const shown = (row: Row): string => {
    const rate = row[column] as number;
    const error = Math.sqrt(((nominal ?? NaN) * (1 - (nominal ?? NaN))) / (row.replicates as number));
    return shortfall(rate) > MARKED_BEYOND * error ? `**${rate.toFixed(3)}**` : rate.toFixed(3);
  };
  if (measured.length <= MOST_LISTED)
    return measured.map((row) => `${shown(row)}&nbsp;${plain(String(row[label]))}`).join("<br>");
  const sorted = measured.toSorted((a, b) => (a[column] as number) - (b[column] as number));
  return `${shown(sorted[0])} to ${shown(sorted[sorted.length - 1])}, over ${sorted.length}`;
}

function rowOf({ design, n, replicates, options, failed, tables }: StudyRecord): string[] {
  const level = typeof options.level === "number" ? options.level : 0.95;
  const flags = Object.entries(options).map(([name, value]) => `${flagOf(name)}=${writeOptionText(value)}`);
  const tests = (kind: string): Row[] => tables.rejection.filter(({ measures }) => measures === kind);
  const figures = [
    rates(tables.performance, "term", "coverage", level, (rate) => level - rate),
    rates(tables.curves, "curve", "pointwiseCoverage", level, (rate) => level - rate),
    rates(tables.curves, "curve", "bandCoverage"),
    rates(tests("size"), "test", "rate", ALPHA, (rate) => rate - ALPHA),
    rates(tests("power"), "test", "rate"),
  ];
  const others = [
    ...tables.performance.map(({ term, bias }) => [`bias of ${term}`, bias]),
    ...tables.curves.map(({ curve, mise }) => [`MISE of ${curve}`, mise]),
  ];
  const measures = [
    ...tables.measures.map(({ measure, mean }) => [measure, mean]),
    ...(figures.some(Boolean) ? [] : others),
  ];
  return [
    `\`${[design, ...flags].join(" ").replaceAll("|", "\\|")}\``,
    String(n),
    `${replicates}${failed > 0 ? ` (${failed} failed)` : ""}`,
    ...figures,
    measures
      .filter(([, value]) => typeof value === "number")
      .slice(0, MOST_LISTED)
      .map(([name, value]) => `${brief(value as number)}&nbsp;${plain(String(name))}`)
      .join("<br>"),
  ];
}

const HEADINGS = [
  "design",
  "n",
  "data sets",
  "coverage",
  "pointwise",
  "whole curve",
  "size",
  "power",
  "other measures",
];

export function coveragePage(): string {
  const records = readResults<StudyRecord>("calibration");
  const sections = [...new Set(records.map(({ id }) => id))].map((id) => {
    const own = records.filter((record) => record.id === id);
    const sorted = own.sort((a, b) => a.design.localeCompare(b.design, "en") || a.n - b.n);
    return `## ${id}\n\n${table(HEADINGS, sorted.map(rowOf))}`;
  });
  return `# Measured coverage

\`pnpm calibrate\` runs each estimator's stated [studies](studies.md), and writes this page from \`tooling/benchmarks/results/calibration.jsonl\`, which also holds the biases, interval lengths, warnings and Monte Carlo errors. A row is \`estimand study ID --design DESIGN --n N --replicates R\`, with the flags shown and the default seed; \`estimand study ID --help\` describes the designs.

- **Coverage** is the share of 95% intervals that held the truth. **Pointwise** is the same for a band, averaged along its curve.
- **Whole curve** is the share of bands that held all of the true curve. It should be 0.95 only for a simultaneous band.
- **Size** and **power** are the shares of tests that rejected at the 5% level, under a true and a false null hypothesis.

Near its nominal level a rate has a Monte Carlo error of 0.007 with 1,000 data sets, 0.015 with 200, and 0.031 with 50. Bold marks coverage that is too low, or size too high, by over three such errors. Some rows run a paper's uncorrected recipe or a naive comparator on purpose; each estimator's page explains its own.

${sections.join("\n\n")}
`;
}
