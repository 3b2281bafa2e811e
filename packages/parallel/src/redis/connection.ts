import { InputError } from "@estimand/registry";
import { Redis } from "ioredis";

const CONNECT_MS = 4000;
const RETRY_MS = 1000;

/** The server's address without the password that its URL may hold. */
export function addressOf(url: string): string {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  if (parsed?.host && /^rediss?:$/.test(parsed.protocol)) return parsed.host;
  throw new InputError("bad-option", "A Redis URL reads like redis://HOST:6379, or rediss:// for TLS.", "redis");
}

/** Fails at once where the first attempt does. A connection that is lost later is tried again without end. */
export async function connect(url: string): Promise<Redis> {
  const address = addressOf(url);
  let wasReady = false;
  const redis = new Redis(url, {
    lazyConnect: true,
    // BullMQ's blocking reads need this.
    maxRetriesPerRequest: null,
    retryStrategy: () => (wasReady ? RETRY_MS : null),
  });
  let cause: string | undefined;
  redis.on("error", ({ message, code }: NodeJS.ErrnoException) => (cause ??= message || code));
  let timer: NodeJS.Timeout | undefined;
  const silence = new Promise<never>((_, fail) => {
    timer = setTimeout(() => fail(new Error(`no answer in ${CONNECT_MS / 1000} seconds`)), CONNECT_MS);
  });
  try {
    await Promise.race([redis.connect().then(() => redis.ping()), silence]);
    wasReady = true;
    return redis;
  } catch (error) {
    redis.disconnect();
    throw new InputError("no-redis", `Cannot use Redis at ${address}: ${cause ?? (error as Error).message}.`, "redis");
  } finally {
    clearTimeout(timer);
  }
}
