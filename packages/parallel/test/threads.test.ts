import { run, runStudy, study, toJson } from "@estimand/registry";
import { afterAll, expect, test } from "vitest";
import { threadExecutor } from "../src/index";
import { toyMean } from "./toy-plugin.fixture.js";

// Workers run built code, which `pnpm test` makes first, and so must not inherit the flag that resolves to source.
const settings = {
  plugins: [new URL("toy-plugin.fixture.js", import.meta.url).href],
  worker: new URL("../dist/thread-worker.js", import.meta.url),
  worthwhileMs: 0,
  execArgv: [],
};
const executor = threadExecutor({ ...settings, threads: 3 });
afterAll(() => executor.close());
const data = { x: [3, 1, 4, 1, 5, 9, 2, 6] };

test("threads give the inline result to the bit, failures included, and progress reaches the end", async () => {
  const options = { bootstrap: 500, fault: "fail", seed: 9 };
  const done = [];
  const fit = await run(toyMean, data, options, { executor, onProgress: (progress) => done.push(progress.done) });
  expect(toJson(fit)).toBe(toJson(toyMean(data, options)));
  expect(fit.warnings).toEqual([
    { code: "failed-replicates", kind: "convergence", message: expect.stringMatching(/^50 of 500 .* unlucky/) },
  ]);
  expect([done.length > 3, done.at(-1)]).toEqual([true, 500]);
});

test("so does a study", async () => {
  expect(toJson(await runStudy(toyMean, { replicates: 60 }, { executor }))).toBe(
    toJson(study(toyMean, { replicates: 60 })),
  );
});

test("a crash, a bug and a cancelled hang each end in an error, and the pool works on", async () => {
  await expect(run(toyMean, data, { fault: "crash" }, { executor })).rejects.toMatchObject({ code: "worker-crashed" });
  await expect(run(toyMean, data, { fault: "bug" }, { executor })).rejects.toThrow("a bug");
  await expect(
    run(toyMean, data, { fault: "hang" }, { executor, signal: AbortSignal.timeout(500) }),
  ).rejects.toMatchObject({ name: "TimeoutError" });
  expect(await run(toyMean, data, {}, { executor })).toEqual(toyMean(data, {}));
});

test("a worker that cannot find the estimator says so", async () => {
  const lost = threadExecutor({ ...settings, plugins: [], threads: 1 });
  await expect(run(toyMean, data, {}, { executor: lost })).rejects.toMatchObject({ code: "unknown-estimator" });
  await lost.close();
});

test("a worker that cannot start is an error, not a hang", async () => {
  const broken = threadExecutor({ ...settings, worker: new URL("absent.js", import.meta.url), threads: 2 });
  await expect(run(toyMean, data, {}, { executor: broken })).rejects.toMatchObject({ code: "worker-crashed" });
  await broken.close();
});

test("cancelling while threads start leaves the process alive", async () => {
  for (let wait = 20; wait <= 300; wait += 20) {
    const fresh = threadExecutor({ ...settings, threads: 2 });
    const control = { executor: fresh, signal: AbortSignal.timeout(wait) };
    await expect(run(toyMean, data, { fault: "hang" }, control)).rejects.toMatchObject({ name: "TimeoutError" });
    await fresh.close();
  }
});
