// One estimator in a process of its own, at its first study's size and at ten times that: measure-scaling.js ID
import { Registry, simulate } from "@estimand/registry";
import { loaders, manifest } from "./generated/manifest";
import type { ScalingRecord } from "./pages/scaling";

const FACTOR = 10;
/** Quick fits are repeated for this long, and the quickest counts, so that warm-up does not hide their growth. */
const REPEAT_SECONDS = 0.6;

const [id] = process.argv.slice(2);
const { plugin } = await loaders[manifest.find((entry) => entry.id === id)?.package as string]();
const estimator = new Registry().use(plugin).get(id);

const [{ design, n, options: given }] = estimator.simulator.studies;

function secondsAt(size: number): number {
  const { data, options } = simulate(estimator, { design, n: size });
  let [spent, least] = [0, Infinity];
  while (spent < REPEAT_SECONDS) {
    const before = process.cpuUsage();
    estimator(data, { ...options, ...given });
    const { user, system } = process.cpuUsage(before);
    spent += (user + system) / 1e6;
    least = Math.min(least, (user + system) / 1e6);
  }
  return least;
}

const record: Omit<ScalingRecord, "id"> = {
  n,
  seconds: secondsAt(n),
  largeSeconds: secondsAt(FACTOR * n),
  megabytes: Math.round(process.resourceUsage().maxRSS / 1024),
};
console.log(JSON.stringify(record));
