import type { Frontend, Timing } from "./frontend.ts";

/** Tells of the phases of a long job as they start, and how long each took. */
export class Phases {
  private readonly done: Timing[] = [];

  constructor(
    private readonly host: string,
    private readonly frontend: Frontend,
  ) {}

  readonly run = async <T>(name: string, work: () => Promise<T>): Promise<T> => {
    this.frontend.notify({ type: "notice", text: `${this.host}: ${name}` });
    const start = performance.now();
    const result = await work();
    this.done.push({ name, seconds: Math.round((performance.now() - start) / 1000) });
    this.frontend.notify({ type: "data", fields: { phases: this.done } });
    return result;
  };

  readonly detail = (message: string): void => this.frontend.notify({ type: "progress", text: `  ${message}` });

  sumUp(): void {
    this.frontend.notify({ type: "timings", phases: this.done });
  }
}
