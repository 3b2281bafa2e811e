// pnpm scaling [ID...]: records each estimator's time and memory at ten times its usual size.
import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { manifest } from "./generated/listing";
import { writeSpeedPage } from "./pages/write";
import { recordResults } from "./results";

const script = fileURLToPath(new URL("measure-scaling.js", import.meta.url));
const wanted = process.argv.slice(2);
for (const { id } of manifest.filter((entry) => wanted.length === 0 || wanted.includes(entry.id))) {
  const line = execFileSync(process.execPath, [script, id], { encoding: "utf8" });
  console.log(id, line.trim());
  recordResults("scaling", id, [JSON.parse(line)]);
}
writeSpeedPage();
