// The designs of Simchoni and Rosset (2025, section 5.1), and linear ones for the standard errors.
import { indexRange, take } from "@estimand/core-linalg";
import { normalCdf, sample, type Random } from "@estimand/probability";
import type { OptionsIn, Result, SimulationDesign, Simulator } from "@estimand/registry";
import type { Predictor } from "../engine/predictive/designs";
import { copulaPredictor } from "./law";
import { Covariance, layoutOf, randomParts, type TermRows } from "./layout";
import type { MarginalName } from "./marginals";
import { type options } from "./options";
import { chooseKnots } from "./spatial";

type Options = OptionsIn<typeof options>;
type Columns = Record<string, Float64Array>;

/** Some random effects, with the columns that describe them. */
type Structure = (n: number, random: Random) => TermRows & { columns: Columns; parameters: number[] };

interface Setting {
  description: string;
  n: number;
  options: Options;
  structures: Structure[];
  linear?: boolean;
  binary?: boolean;
  /** Where each structure does not add a variance of 1. */
  correlation?: number;
}

const SLOPES = { x1: 1, x2: -0.5 };

function unevenLevels(n: number, levels: number, random: Random): Int32Array {
  const sizes = sample(levels, () => random.poisson(3) + 1);
  return new Int32Array(sample(n, () => random.categorical(sizes)));
}

const intercepts =
  (name: string, levels: number, sd: number = 1): Structure =>
  (n, random) => {
    const codes = unevenLevels(n, levels, random);
    return {
      columns: { [name]: Float64Array.from(codes, (code) => code + 1) },
      term: { levels, blocks: [0] },
      codes,
      z: new Float64Array(n).fill(1),
      parameters: [sd],
    };
  };

const quadraticInTime: Structure = (n, random) => {
  const grouped = intercepts("subject", 200)(n, random);
  const t = sample(n, () => random.uniform());
  const z = sample(3 * n, (at) => t[Math.floor(at / 3)] ** (at % 3));
  return {
    ...grouped,
    columns: { ...grouped.columns, t },
    term: { levels: 200, blocks: [0, 1, 2] },
    z,
    parameters: [1, 1, 1],
  };
};

const field: Structure = (n, random) => {
  const places = Array.from({ length: 200 }, () => [random.between(-10, 10), random.between(-10, 10)]);
  const codes = unevenLevels(n, places.length, random);
  const [east, north] = [0, 1].map((j) => sample(n, (i) => places[codes[i]][j]));
  const term = { levels: places.length, blocks: [0], sites: { places, knots: chooseKnots(places, places.length) } };
  return { columns: { east, north }, term, codes, z: new Float64Array(n).fill(1), parameters: [1, 0] };
};

function simulate({ structures, linear, binary, options }: Setting, n: number, random: Random): Columns {
  const x = Array.from({ length: linear ? 2 : 10 }, () => sample(n, () => random.between(-1, 1)));
  const parts = structures.map((structure) => structure(n, random));
  const layout = layoutOf(n, parts);
  const parameters = parts.flatMap((part) => part.parameters);
  const covariance = new Covariance(layout.terms, parameters);
  const sds = covariance.totalSds(layout, 1);
  const errors = copulaPredictor(options.marginal as MarginalName)({ center: 0, scale: 1, scoreMean: 0, scoreSd: 1 })
    .margins[0];
  const y = randomParts(layout, covariance.drawEffects(random)).map((part, i) => {
    const total = x.reduce((sum, column) => sum + column[i], 0);
    const mean = linear ? SLOPES.x1 * x[0][i] + SLOPES.x2 * x[1][i] : total * Math.cos(total) + 2 * x[0][i] * x[1][i];
    const latent = part + random.normal();
    return binary ? Number(mean + latent > 0) : mean + sds[i] * errors.quantile(normalCdf(latent / sds[i]));
  });
  return Object.assign(
    Object.fromEntries(x.map((column, j) => [`x${j + 1}`, column])),
    ...parts.map(({ columns }) => columns),
    { y },
  );
}

function design(setting: Setting, estimator: () => Predictor): SimulationDesign<Options> {
  const { description, options, structures, linear } = setting;
  return {
    description,
    n: setting.n,
    options,
    generate(n, random) {
      const all = simulate(setting, n + Math.ceil(n / 4), random);
      const rows = indexRange(all.y.length);
      const [data, heldOut] = [rows.subarray(0, n), rows.subarray(n)].map((part) =>
        Object.fromEntries(Object.entries(all).map(([name, values]) => [name, take(values, part)])),
      );
      const measure = (fit: Result): Record<string, number> => {
        const { rmse, coverage, auc } = estimator().score(fit, heldOut).statistics;
        return setting.binary ? { heldOutAuc: auc } : { heldOutMse: rmse ** 2, predictionCoverage: coverage };
      };
      const correlation = setting.correlation ?? structures.length / (structures.length + 1);
      const statistics = structures.includes(quadraticInTime) ? undefined : { correlation };
      return { data, truth: { coefficients: linear ? SLOPES : undefined, statistics, measure } };
    },
  };
}

export function simulatorFor(estimator: () => Predictor): Simulator<Options> {
  const network = "A nonlinear mean in ten covariates, with";
  const grouped = (marginal: MarginalName): Setting => ({
    description: `${network} 100 groups, a correlation of 0.5 and ${marginal} errors.`,
    n: 8000,
    options: { formula: "y ~ . + (1 | group)", marginal },
    structures: [intercepts("group", 100)],
  });
  const linear = (marginal: MarginalName): Setting => ({
    description: `A linear mean, with 50 groups, a correlation of 0.5 and ${marginal} errors.`,
    n: 400,
    options: { formula: "y ~ x1 + x2 + (1 | group)", marginal, hidden: [0] },
    structures: [intercepts("group", 50)],
    linear: true,
  });
  const binary = (correlation: number): Setting => ({
    ...grouped("normal"),
    description: `${network} 100 groups, a correlation of ${correlation} and a binary response.`,
    structures: [intercepts("group", 100, Math.sqrt(correlation / (1 - correlation)))],
    binary: true,
    correlation,
  });
  const settings: Record<string, Setting> = {
    linear: linear("normal"),
    "linear-laplace": linear("laplace"),
    "linear-gumbel": linear("gumbel"),
    "linear-binary": {
      ...linear("normal"),
      description: "A linear probit, with 50 groups and a correlation of 0.5.",
      binary: true,
    },
    normal: grouped("normal"),
    laplace: grouped("laplace"),
    gaussmix: grouped("gaussmix"),
    binary: binary(0.5),
    "binary-weak": binary(0.1),
    "binary-strong": binary(0.9),
    longitudinal: {
      description: `${network} 200 subjects who each have a random quadratic in time, and logistic errors.`,
      n: 4000,
      options: { formula: "y ~ . + (t + I(t^2) || subject)", marginal: "logistic" },
      structures: [quadraticInTime],
    },
    spatial: {
      description: `${network} 100 groups crossed with a field of range 1 at 200 places, and skewed errors.`,
      n: 4000,
      options: { formula: "y ~ . + (1 | group)", spatial: "~ east + north", marginal: "skewnorm" },
      structures: [intercepts("group", 100), field],
    },
  };
  return {
    designs: Object.fromEntries(Object.entries(settings).map(([name, setting]) => [name, design(setting, estimator)])),
    studies: [
      ...["linear", "linear-laplace", "linear-gumbel"].map((name) => ({ design: name, n: 400, replicates: 150 })),
      { design: "linear-binary", n: 400, replicates: 100, options: { bootstrap: 100 } },
      ...["normal", "laplace", "gaussmix", "binary"].map((name) => ({ design: name, n: 8000, replicates: 2 })),
      ...["binary-weak", "binary-strong"].map((name) => ({ design: name, n: 8000, replicates: 2 })),
    ],
  };
}
