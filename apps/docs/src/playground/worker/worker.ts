import { READ_OPTIONS } from "@estimand/io";
import type { Progress } from "@estimand/registry";
import type { Reply, Request, Services, Texts } from "../protocol";
import { inspect } from "./data";
import { faultOf, fieldsOf } from "./fields";
import { fit, form, predict, report } from "./fitting";

const PROGRESS_MS = 100;
const reply = (message: Reply): void => postMessage(message);

let nextProgress = 0;
function onProgress(progress: Progress): void {
  if (performance.now() < nextProgress) return;
  nextProgress = performance.now() + PROGRESS_MS;
  reply({ progress });
}

const services: Services = {
  readingFields: async () => fieldsOf(READ_OPTIONS),
  fit: (id, source, texts) => fit(id, source, texts, onProgress),
  ...{ inspect, form, report, predict },
};

addEventListener("message", async ({ data: { ticket, service, args } }: MessageEvent<Request>) => {
  try {
    reply({ ticket, value: await (services[service] as (...given: unknown[]) => Promise<unknown>)(...args) });
  } catch (error) {
    reply({ ticket, fault: faultOf(error, service === "fit" ? (args[2] as Texts) : {}) });
  }
});
