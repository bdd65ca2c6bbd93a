import type { Output } from "./output.ts";

/** Shows the phases of a long job as they start, and how long each took. */
export class Phases {
  private readonly done: { name: string; seconds: number }[] = [];

  constructor(
    private readonly host: string,
    private readonly output: Output,
  ) {}

  readonly run = async <T>(name: string, work: () => Promise<T>): Promise<T> => {
    this.output.tell(`${this.host}: ${name}`);
    const start = performance.now();
    const result = await work();
    this.done.push({ name, seconds: Math.round((performance.now() - start) / 1000) });
    this.output.record({ phases: this.done });
    return result;
  };

  readonly detail = (message: string): void => this.output.progress(`  ${message}`);

  summary(): string {
    const rows = [...this.done, { name: "in all", seconds: this.done.reduce((sum, { seconds }) => sum + seconds, 0) }];
    return rows.map(({ name, seconds }) => `  ${name.padEnd(26)}${String(seconds).padStart(5)} s`).join("\n");
  }
}
