import type { FitContext } from "@estimand/registry";
import { checkLocation } from "../engine/hazard/inference";
import type { HazardData } from "../engine/hazard/read";
import type { Jump, Tally } from "./solve";

export function checkJump(jump: Jump, data: HazardData, context: FitContext): void {
  checkLocation(jump, data, context);
  if (jump.isShapeExtreme)
    context.warn("boundary", "The shape ran to the end of its range. The data cannot tell a shape and a jump apart.");
}

export function checkPieces(pieces: Tally[], context: FitContext): void {
  if (pieces.some(({ events }) => events === 0))
    context.warn("empty-side", "A piece has no events, so its rate is 0. Set minEventsPerSide to 1 to rule that out.");
}
