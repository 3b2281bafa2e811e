import { availableParallelism } from "node:os";
import { redisWorker } from "@estimand/parallel/redis";
import { commandFlag, readArguments, usageError, wantsHelp } from "../arguments";
import type { Command } from "../catalogue";
import { codeVersion, withPassword } from "../cluster";
import { flagsHelp, printHelp } from "../help";
import { quietFlag, tell } from "../output";

const USAGE = `Usage: estimand worker --redis URL [options]

Runs the replicates of any fit or study that was given the same --redis, until it is stopped.`;

const flags = [
  commandFlag("redis", "text", "The server, like redis://HOST:6379"),
  commandFlag("threads", "integer", "Threads to work on; all cores by default"),
  quietFlag,
];

export const command: Command = async (args, { pluginPaths: plugins }) => {
  if (wantsHelp(args)) return printHelp(USAGE, flagsHelp("Options", flags));
  const { redis, threads = availableParallelism(), quiet } = readArguments(args, { own: flags }, 0).own;
  if (typeof redis !== "string") throw usageError("Name the server, like: estimand worker --redis redis://HOST:6379");
  const version = codeVersion(plugins);
  let lastFault = "";
  await redisWorker({
    url: withPassword(redis),
    version,
    plugins,
    threads: threads as number,
    worker: new URL("thread-worker.js", import.meta.url),
    onError({ message }) {
      if (message !== lastFault) tell("warning", `${(lastFault = message)}; trying again.`);
    },
  });
  if (!quiet) tell("note", `Waiting for work with ${threads} ${threads === 1 ? "thread" : "threads"}, as ${version}.`);
};
