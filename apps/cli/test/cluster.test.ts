import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { freePort, hasRedis, startRedis } from "@estimand/conformance/redis";
import { CLI, workbench } from "./run.fixture";

const { folder, estimand } = workbench();
const study = ["study", "cox", "--n", "60", "--replicates", "40", "--json"];

test.skipIf(!hasRedis)("a study on a worker prints the local result, and its report holds no password", async () => {
  const server = await startRedis("--requirepass", "se%cret");
  const worker = spawn(process.execPath, [CLI, "worker", "--redis", server.url, "--threads", "1"], {
    env: { ...process.env, ESTIMAND_REDIS_PASSWORD: "se%cret" },
  });
  onTestFinished(() => (worker.kill(), server.stop()));
  expect(String(await once(worker.stderr, "data"))).toMatch(/^note: Waiting for work/);

  const remote = estimand([...study, "--redis", server.url.replace("//", "//:se%25cret@"), "--report", "study.html"]);
  expect([remote.status, remote.stdout]).toEqual([0, estimand([...study, "--threads", "1"]).stdout]);
  expect(readFileSync(join(folder, "study.html"), "utf8")).not.toContain("25cret");
  expect(estimand([...study, "--redis", server.url])).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/NOAUTH/),
  });
});

test("an unreachable server is an error", async () => {
  const redis = ["--redis", `redis://127.0.0.1:${await freePort()}`];
  for (const args of [study, ["worker"]])
    expect(estimand([...args, ...redis])).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/^error: Cannot use Redis at .*ECONNREFUSED.*\n$/),
    });
});
