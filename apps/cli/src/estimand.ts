#!/usr/bin/env node
// Answers what needs no statistics before any is loaded.
import { version } from "../package.json";
import { generalHelp } from "./usage";

process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") throw error;
  process.exit(0);
});

const argv = process.argv.slice(2);
if (argv[0] === "--version" || argv[0] === "-v") process.stdout.write(`${version}\n`);
else if (argv[0] === "--help") process.stdout.write(generalHelp);
else await (await import("./main")).main(argv);
