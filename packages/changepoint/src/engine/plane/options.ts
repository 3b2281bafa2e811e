import { indexRange, matrix, takeRows } from "@estimand/core-linalg";
import type { Random } from "@estimand/probability";
import { levelOption, renamed, replicatesOption, subsetOption, type OptionsOut } from "@estimand/registry";
import * as z from "zod";
import type { SearchPlan } from "./search";
import { simpleSieve, type Space } from "./space";

const MOST_DIRECTIONS = 100_000;
const count = (description: string, least: number = 1, most: number = MOST_DIRECTIONS): z.ZodOptional<z.ZodInt> =>
  z.int().min(least).max(most).optional().describe(description);

export const planeOptions = {
  minGroup: z.int().min(2).optional().describe("The fewest rows on each side of the plane; by default a tenth of them"),
  sieve: z
    .enum(["boosted", "simple", "sir", "linear"])
    .default("boosted")
    .describe(
      "The directions to try: the full sieve, the sieve without its update, or one direction from SIR or a linear model",
    ),
  directions: count("The most directions of the sieve; by default 2,000,000 / n, and at least 300"),
  polish: count("Random local steps from the best direction; by default up to 1000 for the boosted sieve", 0),
  slices: count("Slices of the outcome for inverse regression", 2, 1000),
  clusters: count("K-means clusters that the sieve is built from; by default one for every 10 rows", 1, 1000),
  clusterSize: z.int().min(4).max(12).default(10).describe("The most rows used from each cluster"),
  components: count("Search only among this many leading principal components"),
  nullDraws: renamed(
    "draws",
    replicatesOption(199, "Null samples for the p-value, each searched anew; 0 leaves the test out"),
  ),
  testDirections: count("Directions of the sieve in each search of the test; by default 20,000 / n, from 10 to 100"),
  level: levelOption,
  subset: subsetOption,
};
export type PlaneOptions = OptionsOut<typeof planeOptions>;

const clamp = (value: number, least: number, most: number): number =>
  Math.round(Math.max(least, Math.min(most, value)));

export interface Plans {
  full: SearchPlan;
  /** For every null sample, and for the data when they are set against those. */
  test: SearchPlan;
  /** For refits to parts or resamples of the data. */
  refit: SearchPlan;
}

/** The sieve grows with n and so does each scan, so the defaults hold the product about constant. */
export function planSearches(space: Space, options: PlaneOptions, smallestCluster: number, random: Random): Plans {
  const { rows: n, cols: p } = space.x;
  const kind = options.sieve;
  const most = options.directions ?? clamp(2e6 / n, 300, MOST_DIRECTIONS);
  const hasSieve = p > 1 && (kind === "boosted" || kind === "simple");
  const sieve = hasSieve ? simpleSieve(space, { ...options, smallestCluster, most }, random) : matrix(0, p);
  const polish = options.polish ?? (kind === "boosted" ? clamp(2e6 / n, 300, 1000) : 0);
  const few = takeRows(sieve, indexRange(Math.min(sieve.rows, options.testDirections ?? clamp(2e4 / n, 10, 100))));
  const common = { kind, extra: [], sieveRefits: 1 };
  const test = { ...common, sieve: few, polish: 0, finalists: 1, refits: p === 1 ? clamp(2e4 / n, 5, n) : 3 };
  return {
    full: { ...common, sieve, polish, finalists: 10, refits: clamp((p === 1 ? 2.5e7 : 5e5) / n, 20, Infinity) },
    test,
    refit: { ...test, polish: Math.min(polish, 2 * few.rows) },
  };
}
