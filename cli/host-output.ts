import { StringDecoder } from "node:string_decoder";
import type { Reader } from "../operations/access/exec.ts";
import type { Stream } from "../target/root-program.ts";
import { harmless, type Output } from "./output.ts";
import { backlog, hasReaderLeft, isTerminal, write } from "./streams.ts";

const descriptors = { stdout: 1, stderr: 2 } as const;

/** Shows what programs on hosts write. One host's bytes go into a pipe as they are; several hosts' lines get a name. */
export class HostOutput implements Reader {
  private readonly leaving = new AbortController();
  readonly left = this.leaving.signal;
  /** Zero for one host. */
  private nameWidth = 0;
  private readonly unfinished = new Map<string, { decoder: StringDecoder; text: string }>();

  constructor(private readonly output: Output) {}

  start(hosts: readonly string[]): void {
    if (hosts.length > 1) this.nameWidth = hosts.reduce((widest, name) => Math.max(widest, name.length), 0);
  }

  write(host: string, stream: Stream, bytes: Buffer): Promise<unknown> | undefined {
    if (this.nameWidth === 0 && !isTerminal(descriptors[stream])) write(descriptors[stream], bytes);
    else {
      const key = `${stream} ${host}`;
      const { decoder, text } = this.unfinished.get(key) ?? { decoder: new StringDecoder(), text: "" };
      const lines = decoder.write(bytes).split("\n");
      lines[0] = text + lines[0];
      this.unfinished.set(key, { decoder, text: lines.pop() ?? "" });
      this.show(host, stream, lines);
    }
    if (hasReaderLeft()) this.leaving.abort();
    return backlog();
  }

  end(host: string): void {
    for (const stream of ["stdout", "stderr"] as const) {
      const { decoder, text = "" } = this.unfinished.get(`${stream} ${host}`) ?? {};
      const rest = text + (decoder?.end() ?? "");
      if (rest) this.show(host, stream, [rest]);
    }
  }

  private show(host: string, stream: Stream, lines: readonly string[]): void {
    const name = this.nameWidth === 0 ? "" : `${host}: `.padEnd(this.nameWidth + 2);
    const text = lines.map((line) => `${name}${harmless(line.replace(/\r$/, ""))}\n`).join("");
    if (text) this.output.screen.write(descriptors[stream], text);
  }
}
