import type { Random } from "@estimand/probability";
import type { FormerShape, OptionsIn, SimulationDesign, Simulator } from "@estimand/registry";
import { abundantNormal, covariateNames, drawCovariates, planeErrors, sparseNormal } from "../engine/plane/simulate";
import type { lineOptions } from "./options";

type Options = OptionsIn<typeof lineOptions & FormerShape<typeof lineOptions>>;
type Law = (isAbove: number, random: Random) => number;

const normals =
  (shift: number, spreadAbove: number, spreadBelow: number = 1): Law =>
  (isAbove, random) =>
    isAbove ? spreadAbove * random.normal() : shift + spreadBelow * random.normal();

/** The designs of Wei and Kosorok (2013, section 8). */
function design(
  description: string,
  law: Law,
  normal: number[] = sparseNormal(5),
  isNull: boolean = false,
): SimulationDesign<Options> {
  return {
    description: `${description} The ${normal.length} covariates are standard normal.`,
    n: normal.length > 5 ? 200 : 100,
    options: { formula: `y ~ ${covariateNames(normal.length).join(" + ")}` },
    generate(n, random) {
      const { columns, side } = drawCovariates(n, normal, random);
      return {
        data: { y: side.map((isAbove) => law(isAbove, random)), ...columns, side },
        truth: { nulls: { "no subgroup": isNull }, measure: (fit) => (isNull ? {} : planeErrors(fit, normal)) },
      };
    },
  };
}

const SEPARATED = "The outcome is N(0, 1) on one side of a plane and N(4, 1) on the other.";
const PAPER = { minGroup: 2, polish: 0, draws: 0 };

export const simulator: Simulator<Options> = {
  designs: {
    separated: design(SEPARATED, normals(4, 1)),
    overlapping: design("The outcome is N(0, 4) on one side of a plane and N(4, 1) on the other.", normals(4, 2)),
    "variance-only": design("The outcome has mean 0, and variance 1 or 4 by its side of a plane.", normals(0, 1, 2)),
    exponential: design(
      "The outcome is exponential, with mean 1 or 10 by its side of a plane.",
      (isAbove, random) => (isAbove ? 1 : 10) * random.exponential(),
    ),
    abundant: design(`${SEPARATED} Every covariate counts.`, normals(4, 1), abundantNormal(5)),
    "separated-25": design(SEPARATED, normals(4, 1), sparseNormal(25)),
    null: design("The outcome is standard normal throughout.", normals(0, 1), sparseNormal(5), true),
  },
  studies: [
    { design: "null", n: 100, replicates: 1500, options: { draws: 19, directions: 100, polish: 0 } },
    { design: "separated", n: 100, replicates: 100, options: { draws: 19 } },
    { design: "overlapping", n: 100, replicates: 100, options: PAPER },
    { design: "exponential", n: 100, replicates: 100, options: PAPER },
    { design: "separated", n: 100, replicates: 100, options: { ...PAPER, sieve: "simple" } },
    { design: "separated-25", n: 200, replicates: 25, options: PAPER },
  ],
};
