import { instantiateInlined } from "@estimand/core-linalg";
import { kernelsBase64 } from "./generated/kernels";

type Kernel = (...values: number[]) => void;

/** The exports of `assembly/kernels.ts`, where their arguments are described. */
export type Kernels = Record<
  | "activate"
  | "adamStep"
  | "addColumnSums"
  | "addNoise"
  | "drawMask"
  | "gather"
  | "maxPool"
  | "multiply"
  | "multiplyAdd"
  | "passNoise"
  | "passWithin"
  | "product"
  | "scatterAdd"
  | "sgdStep"
  | "unpoolAdd",
  Kernel
> & {
  scratchBytes(): number;
  sumOfSquares(x: number, count: number): number;
};

/** A memory with its own instance of the kernels. One graph has it at a time, so growing it breaks no view. */
export interface Workspace {
  kernels: Kernels;
  memory: WebAssembly.Memory;
  /** The first address that is the graph's to use. */
  base: number;
}

const PAGE_BYTES = 65536;
const OVERRUN_BYTES = 64;
export const MOST_BYTES = 2 ** 30;
// WebAssembly memory cannot shrink, so only small ones are kept for the next graph; the collector takes the rest.
const MOST_SPARE_BYTES = 2 ** 25;
const MOST_SPARES = 2;
const spares: Workspace[] = [];

function createWorkspace(): Workspace {
  const memory = new WebAssembly.Memory({ initial: 1 });
  const kernels = instantiateInlined(kernelsBase64, memory) as Kernels;
  return { kernels, memory, base: kernels.scratchBytes() };
}

/** A workspace with `bytes` of zeros from its base. */
export function acquireWorkspace(bytes: number): Workspace {
  const workspace = spares.pop() ?? createWorkspace();
  const { memory, base } = workspace;
  const missing = base + bytes + OVERRUN_BYTES - memory.buffer.byteLength;
  if (missing > 0) memory.grow(Math.ceil(missing / PAGE_BYTES));
  new Uint8Array(memory.buffer, base, bytes).fill(0);
  return workspace;
}

export function releaseWorkspace(workspace: Workspace): void {
  if (spares.length < MOST_SPARES && workspace.memory.buffer.byteLength <= MOST_SPARE_BYTES) spares.push(workspace);
}
