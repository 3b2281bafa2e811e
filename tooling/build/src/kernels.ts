import { mkdirSync, writeFileSync } from "node:fs";
import asc from "assemblyscript/asc";

const FLAGS = ["-O3", "--noAssert", "--enable", "simd", "--runtime", "stub", "--importMemory", "--use", "abort="];

/** Compiles `assembly/kernels.ts` and inlines it as base64 in `src/generated/kernels.ts`. */
export async function compileKernels(): Promise<void> {
  let binary: Uint8Array | undefined;
  const { error, stderr } = await asc.main(["assembly/kernels.ts", "--outFile", "kernels.wasm", ...FLAGS], {
    writeFile: (_name, contents) => {
      if (typeof contents !== "string") binary = contents;
    },
  });
  if (error || !binary) throw new Error(stderr.toString());
  mkdirSync("src/generated", { recursive: true });
  const base64 = Buffer.from(binary).toString("base64");
  writeFileSync("src/generated/kernels.ts", `export const kernelsBase64: string = "${base64}";\n`);
}
