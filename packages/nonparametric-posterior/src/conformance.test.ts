import { describeConformance } from "@estimand/conformance";
import { plugin } from "./index";

const signalToNoise = (fit) => fit.coefficients.map(({ estimate, stdError }) => estimate / stdError);

describeConformance(plugin, import.meta.url, {
  "posterior-bootstrap": { column: "lwt", quick: { draws: 100 }, unitFree: signalToNoise },
  "score-martingale": {
    column: "income",
    quick: { draws: 100, steps: 50 },
    unitFree: (fit) => signalToNoise(fit).slice(1),
  },
  "npl-flow": {
    column: "waiting",
    quick: { steps: 60, priorStrength: 10, draws: 5, earlyStopping: false },
    unitFree: (fit) => fit.model.members[0].centers.flat(),
  },
  "mixup-mp": {
    column: "alcohol",
    quick: { members: 2, epochs: 10, hidden: [16] },
    unitFree: (fit) => Object.values(fit.statistics),
  },
});
