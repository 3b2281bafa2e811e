import { kernelsBase64 } from "./generated/kernels";

/** The exports of `assembly/kernels.ts`. */
interface Kernels {
  multiplyAdd(
    a: number,
    aRowStride: number,
    aInnerStride: number,
    b: number,
    bStride: number,
    c: number,
    cStride: number,
    rows: number,
    cols: number,
    inner: number,
    upperOnly: boolean,
  ): void;
  scaleRows(x: number, weights: number, out: number, rows: number, cols: number): void;
  multiplyVector(x: number, v: number, out: number, rows: number, cols: number): void;
  multiplyTransposedVectorAdd(x: number, v: number, out: number, rows: number, cols: number): void;
}

interface Scratch {
  kernels: Kernels;
  heap: Float64Array;
}

const PAGE_BYTES = 65536;
let memory: WebAssembly.Memory | undefined;
let scratch: Scratch | undefined;

/**
 * The kernels, and at least `values` float64 of their memory. Operands are copied in by cache-sized blocks and nothing
 * stays there between calls, so callers keep ordinary typed arrays and never free anything.
 */
export function reserveScratch(values: number): Scratch {
  if (scratch && scratch.heap.length >= values) return scratch;
  memory ??= new WebAssembly.Memory({ initial: 4 });
  const kernels = scratch?.kernels ?? (instantiateInlined(kernelsBase64, memory) as Kernels);
  const missing = 8 * values - memory.buffer.byteLength;
  if (missing > 0) memory.grow(Math.ceil(missing / PAGE_BYTES));
  return (scratch = { kernels, heap: new Float64Array(memory.buffer) });
}

/** The exports of a module that `estimand-build kernels` inlined. */
export function instantiateInlined(base64: string, moduleMemory: WebAssembly.Memory): unknown {
  const bytes = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
  return new WebAssembly.Instance(new WebAssembly.Module(bytes), { env: { memory: moduleMemory } }).exports;
}
