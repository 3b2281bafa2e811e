/** Λ for a survival of exp(−hazard), under the transformation G(Λ) = ln(1 + rΛ) / r. */
function untransform(hazard: number, r: number): number {
  return r === 0 ? hazard : Math.expm1(r * hazard) / r;
}

/** −ln S for a cumulative intensity Λ. */
export function transform(intensity: number, r: number): number {
  return r === 0 ? intensity : Math.log1p(r * intensity) / r;
}

/** The baseline's jumps that give the same survival as these jumps of −ln S. */
export function untransformJumps(hazard: Float64Array, starts: Int32Array, r: number): Float64Array {
  const jumps = new Float64Array(hazard.length);
  for (let s = 0; s + 1 < starts.length; s++) {
    for (let k = starts[s], total = 0; k < starts[s + 1]; total += hazard[k++])
      if (hazard[k] > 0) jumps[k] = Math.exp(r * total) * untransform(hazard[k], r);
  }
  return jumps;
}

/** The jumps of −ln S, from those of the baseline. */
export function transformJumps(jumps: Float64Array, starts: Int32Array, r: number): Float64Array {
  const hazard = new Float64Array(jumps.length);
  for (let s = 0; s + 1 < starts.length; s++)
    for (let k = starts[s], total = 0; k < starts[s + 1]; total += jumps[k++])
      hazard[k] = transform(jumps[k] / (1 + r * total), r);
  return hazard;
}
