import { findRoot } from "@estimand/optim";
import { mean, sample } from "@estimand/probability";
import type { OptionsIn, Result, SimulationDesign, Simulator } from "@estimand/registry";
import type { options } from "./options";
import type { SurfaceRow } from "./rows";

type Options = OptionsIn<typeof options>;

interface Family {
  name: string;
  /** P(V ≤ v | U = u). */
  conditional(u: number, v: number): number;
  crossRatio(u: number, v: number): number;
}

/** Of the two exponential margins. */
export const RATES = [0.03, 0.05];

const gumbelDepth = (u: number, v: number): number => ((-Math.log(u)) ** 1.5 + (-Math.log(v)) ** 1.5) ** (1 / 1.5);
const frankProduct = (u: number, v: number): number => (Math.expm1(-3 * u) * Math.expm1(-3 * v)) / Math.expm1(-3);

export const families: Record<string, Family> = {
  clayton: {
    name: "Clayton's with parameter 0.5",
    conditional: (u, v) => u ** -1.5 * (u ** -0.5 + v ** -0.5 - 1) ** -3,
    crossRatio: () => 1.5,
  },
  gumbel: {
    name: "Gumbel's with parameter 1.5",
    conditional: (u, v) => (Math.exp(-gumbelDepth(u, v)) / u) * Math.sqrt(-Math.log(u) / gumbelDepth(u, v)),
    crossRatio: (u, v) => 1 + 0.5 / gumbelDepth(u, v),
  },
  frank: {
    name: "Frank's with parameter 3",
    conditional: (u, v) => (Math.exp(-3 * u) * Math.expm1(-3 * v)) / (Math.expm1(-3) * (1 + frankProduct(u, v))),
    crossRatio: (u, v) => Math.log1p(frankProduct(u, v)) / frankProduct(u, v),
  },
  independent: { name: "that of independence", conditional: (_, v) => v, crossRatio: () => 1 },
};

function measure({ crossRatio }: Family, { tables }: Result): Record<string, number> {
  const truthAt = ({ time1, time2 }: SurfaceRow): number =>
    crossRatio(Math.exp(-RATES[0] * time1), Math.exp(-RATES[1] * time2));
  const covers = (row: SurfaceRow): number =>
    Number.isNaN(row.lower) ? NaN : Number(row.lower <= truthAt(row) && truthAt(row) <= row.upper);
  const rows = tables.surface as SurfaceRow[];
  const trusted = rows.filter(({ caution }) => caution === "");
  const tail = rows.filter(({ caution }) => caution === "upper tail");
  const middle = rows[rows.length >> 1];
  return {
    "bias at the middle of the grid": middle.estimate - truthAt(middle),
    "squared error at the middle of the grid": (middle.estimate - truthAt(middle)) ** 2,
    "coverage at the middle of the grid": covers(middle),
    "coverage where unflagged": mean(trusted.map(covers)),
    "coverage in the upper tail": mean(tail.map(covers)),
  };
}

function design(family: Family): SimulationDesign<Options> {
  return {
    description: `Exponential times of rates 0.03 and 0.05, whose survival copula is ${family.name}.`,
    n: 500,
    options: { formula: "~ t1 + t2" },
    generate(n, random) {
      const u = sample(n, () => random.uniform());
      const v = u.map((given) => {
        const p = random.uniform();
        return findRoot((value) => (value > 0 ? family.conditional(given, value) : 0) - p, 0, 1, 1e-12);
      });
      // −ln u, not the paper's −ln(1 − u), which would make the family the copula and not the survival copula.
      const [t1, t2] = [u, v].map((survivals, k) => survivals.map((value) => -Math.log(value) / RATES[k]));
      return { data: { t1, t2 }, truth: { measure: (fit) => measure(family, fit) } };
    },
  };
}

const probabilities = [0.1, 0.25, 0.5, 0.75, 0.9];

export const simulator: Simulator<Options> = {
  designs: Object.fromEntries(Object.entries(families).map(([name, family]) => [name, design(family)])),
  studies: [
    ...Object.keys(families).map((name) => ({
      design: name,
      n: 500,
      replicates: 80,
      options: { probabilities, bootstrap: 100 },
    })),
    { design: "clayton", n: 500, replicates: 200, options: { probabilities, variance: "asymptotic" } },
  ],
};
