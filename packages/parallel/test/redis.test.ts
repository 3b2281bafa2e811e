import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { fileURLToPath } from "node:url";
import { run, runStudy, study, toJson } from "@estimand/registry";
import { Redis } from "ioredis";
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { redisExecutor, redisWorker } from "../src/redis";
import { jobIdOf } from "../src/redis/layout";
import { freePort, hasRedis, startRedis } from "@estimand/conformance/redis";
import { toyMean } from "./toy-plugin.fixture.js";

const version = "toy 1";
const data = { x: [3, 1, 4, 1, 5, 9, 2, 6] };
const threading = {
  plugins: [new URL("toy-plugin.fixture.js", import.meta.url).href],
  worker: new URL("../dist/thread-worker.js", import.meta.url),
  execArgv: [],
  threads: 1,
};
const soon = { timeout: 60_000 };

test("a job's id follows its every part", () => {
  const job = {
    estimator: "a",
    task: "t",
    state: { x: Float64Array.of(1, 2), y: [0, "1"] },
    count: 9,
    seed: 1,
    stage: 1,
  };
  const others = [
    { seed: 2 },
    { state: { x: Float64Array.of(1, 3), y: [0, "1"] } },
    { state: { x: Float64Array.of(1, 2), y: [0, 1] } },
    { state: { x: Float64Array.of(1, 2), y: [-0, "1"] } },
  ];
  expect(jobIdOf(structuredClone(job), 0, "v")).toBe(jobIdOf(job, 0, "v"));
  const ids = [{}, ...others].map((change) => jobIdOf({ ...job, ...change }, 0, "v"));
  expect(new Set([...ids, jobIdOf(job, 0, "w")]).size).toBe(6);
});

test("a closed port, a silent server and a bad URL are errors that hide the password", async () => {
  const silent = createServer((socket) => socket.resume()).listen(0, "127.0.0.1");
  await once(silent, "listening");
  onTestFinished(() => silent.close());
  for (const port of [await freePort(), silent.address().port]) {
    const error = await redisExecutor({ url: `redis://:secret@127.0.0.1:${port}`, version }).catch((thrown) => thrown);
    expect([error.code, error.message.includes("secret")]).toEqual(["no-redis", false]);
  }
  await expect(redisExecutor({ url: "6379", version })).rejects.toMatchObject({ code: "bad-option" });
});

describe.skipIf(!hasRedis)("with redis-server", () => {
  let server, redis;
  beforeAll(async () => (redis = new Redis((server = await startRedis()).url)));
  afterEach(() => redis.flushall());
  afterAll(() => (redis.disconnect(), server.stop()));

  const opened = async (open, options) => {
    const thing = await open({ url: server.url, version, ...options });
    onTestFinished(() => thing.close());
    return thing;
  };
  const worker = (options) => opened(redisWorker, { ...threading, leaseMs: 1000, ...options });
  const executor = (options) => opened(redisExecutor, options);
  const leftovers = async () => (await redis.keys("*")).filter((key) => /[0-9a-f]{32}/.test(key));
  const finishedChunks = async () => {
    const [key] = await redis.keys("estimand:jobs:*");
    return key ? (await redis.hlen(key)) - 1 : 0;
  };
  const node = (program) => {
    const child = spawn(process.execPath, ["--input-type=module", "-e", program], {
      cwd: fileURLToPath(new URL(".", import.meta.url)),
    });
    onTestFinished(() => child.kill("SIGKILL"));
    return child;
  };

  test("two workers give the local result to the bit, and nothing is left", async () => {
    await Promise.all([worker(), worker()]);
    const control = { executor: await executor() };
    const options = { bootstrap: 700, fault: "fail", seed: 9 };
    expect(toJson(await run(toyMean, data, options, control))).toBe(toJson(toyMean(data, options)));
    expect(toJson(await runStudy(toyMean, { replicates: 30 }, control))).toBe(
      toJson(study(toyMean, { replicates: 30 })),
    );
    await expect.poll(leftovers, soon).toEqual([]);
  });

  test("a killed worker's chunk is done again", async () => {
    const settings = JSON.stringify({ ...threading, worker: undefined, url: server.url, version, leaseMs: 1000 });
    const doomed = node(
      `import { redisWorker } from "../dist/redis.js"; process.env.TOY_HANG = "yes"; await redisWorker(${settings});`,
    );
    const options = { bootstrap: 20, fault: "hang-if-told" };
    const fitting = run(toyMean, data, options, { executor: await executor() });
    // Chunks are numbered from 0, and this worker hangs on the sixth.
    await expect.poll(finishedChunks, soon).toBe(5);
    await expect.poll(() => redis.llen("estimand:chunks:active"), soon).toBe(1);
    doomed.kill("SIGKILL");
    await worker();
    expect(await fitting).toEqual(toyMean(data, options));
    await expect.poll(leftovers, soon).toEqual([]);
  });

  test("a restarted coordinator takes up the finished chunks", async () => {
    const first = node(`import { run } from "@estimand/registry"; import { redisExecutor } from "../dist/redis.js";
      import { toyMean } from "./toy-plugin.fixture.js";
      await run(toyMean, ${JSON.stringify(data)}, {}, { executor: await redisExecutor(${JSON.stringify({ url: server.url, version })}) });`);
    await expect.poll(() => redis.llen("estimand:chunks:wait"), soon).toBe(200);
    first.kill("SIGKILL");
    const only = await worker();
    await expect.poll(finishedChunks, soon).toBe(200);
    await only.close();
    // No worker is left, so the result can only come from what was stored.
    expect(await run(toyMean, data, {}, { executor: await executor() })).toEqual(toyMean(data, {}));
  });

  test("another version is refused until its worker is replaced, and a worker's bug is an error", async () => {
    const old = await worker();
    const stranger = await executor({ version: "toy 2" });
    await expect(run(toyMean, data, {}, { executor: stranger })).rejects.toThrow(
      /runs toy 1 on Node \d+, but the job is for toy 2/,
    );
    await expect(run(toyMean, data, { fault: "bug" }, { executor: await executor() })).rejects.toThrow(/a bug/);
    await old.close();
    await worker({ version: "toy 2" });
    expect(await run(toyMean, data, {}, { executor: stranger })).toEqual(toyMean(data, {}));
  });

  test("with no worker it says so, and cancelling withdraws the job", async () => {
    const stop = new AbortController();
    const control = { executor: await executor({ onNoWorkers: () => stop.abort() }), signal: stop.signal };
    await expect(run(toyMean, data, {}, control)).rejects.toMatchObject({ name: "AbortError" });
    expect(await leftovers()).toEqual([]);
  });

  test("a server that dies is an error, not a hang", async () => {
    const mortal = await startRedis();
    const control = { executor: await executor({ url: mortal.url, patienceMs: 500, onNoWorkers: mortal.stop }) };
    onTestFinished(mortal.stop);
    await expect(run(toyMean, data, {}, control)).rejects.toMatchObject({ code: "lost-redis" });
  });
});
