import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { tmpdir } from "node:os";

export const hasRedis = spawnSync("redis-server", ["--version"]).status === 0;

/** A loopback port that nothing listens on. */
export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await new Promise((closed) => server.close(closed));
  return port;
}

/** A real server on loopback, which keeps nothing on disk. */
export async function startRedis(...settings) {
  const port = await freePort();
  const child = spawn("redis-server", ["--bind", "127.0.0.1", "--port", port, "--save", "", ...settings], {
    cwd: tmpdir(),
  });
  await new Promise((ready, fail) => {
    child.stdout.on("data", (text) => /Ready to accept/i.test(text) && ready());
    child.on("exit", () => fail(new Error("redis-server did not start")));
  });
  return { url: `redis://127.0.0.1:${port}`, stop: () => child.kill("SIGKILL") };
}
