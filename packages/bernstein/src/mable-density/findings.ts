import { sum, toArray } from "@estimand/core-linalg";
import { rowsUsed } from "@estimand/modelling";
import { percent, type FindingsOf } from "@estimand/registry";
import { componentRows, type reportDegree } from "../engine/degree/findings";
import { bootstrapDegree } from "../engine/degree/search";
import { densityLine, densityPlot } from "../engine/density/plots";
import { quantileRows, TABULATED } from "../engine/density/predict";
import { freeComponents, type Ends } from "../engine/density/support";
import type { MableOutputs } from "./outputs";
import { bernsteinLaw, type DensityModel } from "./predict";
import type { Observations } from "./read";
import type { DensityFit } from "./solve";

type Fitted = Observations & { ends: Ends; fit: DensityFit; path: ReturnType<typeof reportDegree>; draws: number[][] };

export function mableFindings(fitted: Fitted, level: number): FindingsOf<MableOutputs, DensityModel> {
  const { variable, label, support, sample, histogram, ends, path, draws } = fitted;
  const { degree, weights, logLik, converged, iterations, gap } = fitted.fit;
  const model: DensityModel = { variable, support, weights: toArray(weights), draws };
  const law = bernsteinLaw(model, level);
  const band = draws.length > 0 ? `, with a pointwise ${percent(level)} bootstrap band` : "";
  const caption = `The fitted density over a histogram of the data${band}.`;
  const bands = ` Pointwise ${percent(level)} bands are percentiles of ${draws.length} bootstrap fits at degree ${bootstrapDegree(degree)}.`;
  return {
    ...rowsUsed(fitted.frame),
    statistics: { degree, logLik, aic: 2 * (freeComponents(degree, ends).length - 1 - logLik) },
    tables: { quantiles: quantileRows(law, TABULATED), components: componentRows(model.weights), ...path.tables },
    plots: [densityPlot({ label, caption }, histogram, [densityLine(law.density, support)]), ...path.plots],
    convergence: { converged, iterations, gap },
    display: {
      tables: { quantiles: "Quantiles" },
      methods:
        `The density of ${label} on [${support.join(", ")}] was estimated by maximum approximate Bernstein likelihood` +
        (sample.to ? `, from ${sum(sample.counts)} observations in ${sample.counts.length} bins. ` : ". ") +
        path.methods +
        (draws.length > 0 ? bands : ""),
    },
    model,
  };
}
