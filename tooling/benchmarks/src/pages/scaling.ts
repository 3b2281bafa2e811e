import { readResults } from "../results";
import { brief, duration, table } from "./markdown";

export interface ScalingRecord {
  id: string;
  n: number;
  seconds: number;
  largeSeconds: number;
  megabytes: number;
}

/** Sorting, caches and noise take a linear method some way past 10. */
const WORSE_THAN_LINEAR = 15;

export function scalingSection(): string {
  const rows = readResults<ScalingRecord>("scaling").map(({ id, n, seconds, largeSeconds, megabytes }) => {
    const growth = largeSeconds / seconds;
    const shown = String(Number(growth.toPrecision(2)));
    return [
      `\`${id}\``,
      String(n),
      duration(seconds),
      duration(largeSeconds),
      growth > WORSE_THAN_LINEAR ? `**${shown}**` : shown,
      `${brief(megabytes)} MB`,
    ];
  });
  return `## At ten times the size

\`pnpm scaling\` fits each estimator as its first stated study does, at that study's n and at ten times it. Studies often take fewer replicates than the defaults. Times are CPU time on one thread, of one call or the quickest of several, so they are rough. Growth of 10 is linear; bold marks over ${WORSE_THAN_LINEAR}, which is worse. Memory is the process's peak, of which Node itself takes about 50 MB.

${table(["estimator", "n", "time", "at 10 n", "growth", "memory"], rows)}`;
}
