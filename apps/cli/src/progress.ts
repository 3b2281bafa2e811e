import type { Progress } from "@estimand/registry";

const FIRST_DRAW_MS = 400;
const REDRAW_MS = 100;
const BAR_WIDTH = 24;
let isShown = false;

function duration(seconds: number): string {
  return seconds < 90
    ? `${Math.ceil(seconds)} s`
    : seconds < 5400
      ? `${Math.round(seconds / 60)} min`
      : `${(seconds / 3600).toFixed(1)} h`;
}

/** A bar with the time left, on standard error. Nothing is drawn off a terminal, or for short work. */
export function progressBar(quiet: boolean): ((progress: Progress) => void) | undefined {
  if (quiet || !process.stderr.isTTY) return undefined;
  let nextDraw = performance.now() + FIRST_DRAW_MS;
  let first: (Progress & { at: number }) | undefined;
  return ({ label, done, total }) => {
    const now = performance.now();
    if (!first || first.label !== label || done < first.done) first = { label, done, total, at: now };
    if (now < nextDraw) return;
    nextDraw = now + REDRAW_MS;
    const filled = Math.round((BAR_WIDTH * Math.min(done, total)) / total);
    const left =
      done > first.done ? `, ${duration(((total - done) * (now - first.at)) / (done - first.done) / 1000)} left` : "";
    const line = `${label} ${"█".repeat(filled)}${"░".repeat(BAR_WIDTH - filled)} ${done}/${total}${left}`;
    process.stderr.write(`\r${line.slice(0, (process.stderr.columns || 80) - 1)}\x1b[K`);
    isShown = true;
  };
}

export function clearProgress(): void {
  if (isShown) process.stderr.write("\r\x1b[K");
  isShown = false;
}
