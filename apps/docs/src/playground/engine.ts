import type { Progress } from "@estimand/registry";
import type { Fault, Reply, Request, Services } from "./protocol";

export type Answer<Value> = { value: Value; fault?: undefined } | { value?: undefined; fault: Fault };

/** The page's end of the worker. Stopping ends the worker at once, and the next call starts another. */
export class Engine {
  private worker?: Worker;
  private tickets = 0;
  private readonly waiting = new Map<number, (answer: Answer<never>) => void>();

  constructor(
    private readonly url: string,
    private readonly onProgress: (progress: Progress) => void,
  ) {}

  call<Name extends keyof Services>(
    service: Name,
    ...args: Parameters<Services[Name]>
  ): Promise<Answer<Awaited<ReturnType<Services[Name]>>>> {
    const request: Request = { ticket: ++this.tickets, service, args };
    (this.worker ??= this.start()).postMessage(request);
    return new Promise((answer) => this.waiting.set(request.ticket, answer));
  }

  /** Whatever is waiting gets `message` as its fault. */
  stop(message: string): void {
    this.worker?.terminate();
    this.worker = undefined;
    for (const answer of this.waiting.values()) answer({ fault: { message } });
    this.waiting.clear();
  }

  private start(): Worker {
    const worker = new Worker(this.url, { type: "module" });
    worker.addEventListener("message", ({ data }: MessageEvent<Reply>) => {
      if (worker !== this.worker) return;
      if ("progress" in data) return this.onProgress(data.progress);
      this.waiting.get(data.ticket)?.(data as Answer<never>);
      this.waiting.delete(data.ticket);
    });
    worker.addEventListener("error", ({ message }) =>
      this.stop(
        `The worker stopped${message ? ` (${message})` : ""}. It needs a browser with module workers and WebAssembly SIMD.`,
      ),
    );
    return worker;
  }
}
