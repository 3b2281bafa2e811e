import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { version } from "../package.json";

/** The release, and a digest of this build and its plugins. The entry file names the others by their own digests. */
export function codeVersion(pluginPaths: string[]): string {
  const hash = createHash("sha256");
  for (const file of [new URL("estimand.js", import.meta.url), ...pluginPaths]) hash.update(readFileSync(file));
  return `estimand ${version} (build ${hash.digest("hex").slice(0, 8)})`;
}

/** A URL on the command line shows in reports and to other users, so its password may come from the environment. */
export function withPassword(url: string): string {
  const password = process.env.ESTIMAND_REDIS_PASSWORD;
  if (!password || !URL.canParse(url)) return url;
  return Object.assign(new URL(url), { password: encodeURIComponent(password) }).href;
}
