#!/usr/bin/env node
import process from "node:process";
import { register } from "tsx/esm/api";

// The compilers load first: through the TypeScript loader their large files would take seconds.
if (process.argv.includes("kernels")) await import("assemblyscript/asc");
register();
await import("./src/main.ts");
