// npm runs this when it installs Estimand from a git URL, and gets the command built. Under pnpm there is nothing to do.
import { execSync } from "node:child_process";
import { readFileSync, rmSync } from "node:fs";
import process from "node:process";

if (!process.env.npm_config_user_agent?.startsWith("pnpm/")) {
  const { packageManager } = JSON.parse(readFileSync("package.json", "utf8"));
  // The outer install's own settings, such as --global and --omit, are not meant for this one.
  const outer = /^npm_config_(global|prefix|location|omit|include|force|local_prefix)$/;
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !outer.test(name)));
  rmSync("node_modules", { recursive: true, force: true });
  for (const step of ["install --frozen-lockfile", "build:cli"])
    execSync(`npx -y ${packageManager} ${step}`, { stdio: "inherit", env: { ...env, TURBO_TELEMETRY_DISABLED: "1" } });
}
