import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { toTable } from "@estimand/formula";
import type { Columns } from "@estimand/registry";
import { BUDGET_SECONDS, MOST_REPEATS, type Measurement, type Peer } from "./benchmark";

const ONE_THREAD = { OMP_NUM_THREADS: "1", OPENBLAS_NUM_THREADS: "1", MKL_NUM_THREADS: "1" };
const NOT_INSTALLED = 3;

interface Exported {
  name: string;
  file: string;
  numeric: boolean;
}

/** Numbers go as raw doubles: exact, and quick at a million rows. */
function exportColumns(data: Columns, folder: string): Exported[] {
  const { names, columns } = toTable(data);
  return columns.map((column, j) => {
    const file = join(folder, `column${j}`);
    writeFileSync(
      file,
      column.kind === "numeric"
        ? column.values
        : Array.from(column.codes, (code) => `${column.levels[code] ?? "NA"}\n`).join(""),
    );
    return { name: JSON.stringify(names[j]), file: JSON.stringify(file), numeric: column.kind === "numeric" };
  });
}

function rScript({ packages, setup = "", call, objective = "NA" }: Peer, columns: Exported[]): string {
  const read = ({ name, file, numeric }: Exported): string =>
    `${name} = ${numeric ? `(\\(v) replace(v, is.nan(v), NA))(readBin(${file}, "double", file.size(${file}) / 8))` : `factor(readLines(${file}), exclude = "NA")`}`;
  return `
for (name in c(${packages.map((name) => `"${name}"`).join()})) if (!suppressWarnings(require(name, character.only = TRUE))) quit(status = ${NOT_INSTALLED})
d <- data.frame(${[...columns.map(read), "check.names = FALSE"].join()})
${setup}
.call <- function() { ${call}\n fit }
.cpu <- function(count) sum(system.time(for (i in seq_len(count)) fit <<- .call())[1:2]) / count
fit <- NULL
.times <- .cpu(1)
# R's clock ticks in milliseconds, so a quick call is timed in batches.
.batch <- max(1, floor(0.05 / max(.times, 0.001)))
if (.batch > 1) .times <- .cpu(.batch)
while (sum(.times) * .batch < ${BUDGET_SECONDS} && length(.times) < ${MOST_REPEATS}) .times <- c(.times, .cpu(.batch))
cat("\\n", median(.times), format(as.numeric(${objective}), digits = 15), format(packageVersion("${packages[0]}")), "\\n")`;
}

function pythonScript({ packages, setup = "", call, objective = "'NA'" }: Peer, columns: Exported[]): string {
  const read = ({ name, file, numeric }: Exported): string =>
    `${name}: ${numeric ? `numpy.fromfile(${file})` : `open(${file}).read().splitlines()`}`;
  return `
import statistics, sys, time
try:
    import numpy, ${packages.join()}
except ImportError:
    sys.exit(${NOT_INSTALLED})
d = {${columns.map(read).join()}}
${setup}
_times = []
while sum(_times) < ${BUDGET_SECONDS} and len(_times) < ${MOST_REPEATS}:
    _started = time.process_time()
${call.replace(/^/gm, "    ")}
    _times.append(time.process_time() - _started)
print(statistics.median(_times), ${objective}, ${packages[0]}.__version__)`;
}

/** Times a peer on one thread; undefined where it is not installed. */
export function measurePeer(peer: Peer, data: Columns): Measurement | undefined {
  const folder = mkdtempSync(join(tmpdir(), "estimand-bench-"));
  try {
    const script = join(folder, "script");
    writeFileSync(script, (peer.language === "r" ? rScript : pythonScript)(peer, exportColumns(data, folder)));
    // The system's Python has the distribution's packages, where another is first on the path.
    for (const program of peer.language === "r" ? ["Rscript"] : ["python3", "/usr/bin/python3"]) {
      const { status, stdout, stderr, error } = spawnSync(program, [script], {
        cwd: folder,
        encoding: "utf8",
        env: { ...process.env, ...ONE_THREAD },
        maxBuffer: 2 ** 28,
      });
      if (error || status === NOT_INSTALLED) continue;
      if (status !== 0) throw new Error(`${peer.name} failed:\n${stderr}`);
      const [seconds, objective, version] = stdout.trim().split(/\s+/).slice(-3);
      return {
        seconds: Number(seconds) * (peer.scale ?? 1),
        objective: objective === "NA" ? undefined : Number(objective),
        version,
      };
    }
    return undefined;
  } finally {
    rmSync(folder, { recursive: true });
  }
}
