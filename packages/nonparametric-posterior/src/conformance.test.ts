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
});
