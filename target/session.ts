import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { Failure, indent } from "./failure.ts";
import { cannotRun } from "./missing-program.ts";
import type { Command } from "./process.ts";
import { Script } from "./shell/script.ts";

export interface Result {
  status: number;
  stdout: string;
  stderr: string;
}

/** The shell ended, or never started. `stderr` is what its program said last. */
export class SessionLost extends Failure {
  constructor(
    name: string,
    readonly stderr: string,
    /** The program's exit status, if it ended by itself. */
    readonly status: number | null = null,
  ) {
    super(`lost the connection to ${name}${stderr.trim() ? `:\n${indent(stderr)}` : ""}`);
  }
}

/** The target could not be logged in to, or fell silent. */
export class Unreachable extends Failure {}

/** How long a shell that owes an answer may say nothing. */
export interface SilenceLimit {
  seconds: number;
  /** The wait starts afresh after this was true, as while ssh asks the user something. */
  isExcused?(): boolean;
}

const ticksInSecond = 4;

interface Request {
  stdout?: string;
  stderr?: string;
  status: number;
  onLine: ((line: string) => void) | undefined;
  resolve(result: Result): void;
  reject(error: Error): void;
}

interface SideRequest {
  script: Script;
  resolve(result: Promise<Result>): void;
}

/** What `together` has yet to send. */
interface Held {
  texts: string[];
  lanes: Map<string, SideRequest[]>;
  /** Where requests go now, if not to the shell itself. */
  lane?: string | undefined;
}

/** dash needs stack for each command of a group, and crashes on a very long one. */
const mostInGroup = 500;

/** Cuts a stream into one piece for each request, at lines that start with the marker. */
class Splitter {
  private partial = "";
  lines: string[] = [];

  constructor(
    private readonly marker: string,
    private readonly onLine: (line: string) => void,
    private readonly onPiece: (text: string, trailer: string) => void,
  ) {}

  feed(chunk: string): void {
    const parts = chunk.split("\n");
    parts[0] = this.partial + parts[0];
    this.partial = parts.pop() ?? "";
    for (const line of parts) {
      if (line.startsWith(this.marker)) {
        const text = this.lines.join("\n");
        this.lines = [];
        this.onPiece(text, line.slice(this.marker.length));
      } else {
        this.lines.push(line);
        this.onLine(line);
      }
    }
  }

  get rest(): string {
    // ssh ends its own messages as a raw terminal would need.
    return [...this.lines, this.partial].join("\n").replaceAll("\r\n", "\n");
  }
}

/**
 * One long-lived POSIX shell, here or at the far end of ssh. Requests are written without waiting for
 * earlier answers, so all that are made in one tick share a round trip. The shell reads a request whole
 * before it runs any of it, so one that is cut short does nothing.
 */
export class Session {
  private readonly child: ChildProcessWithoutNullStreams;
  private readonly marker = `hostc-${Math.random().toString(36).slice(2)}${Math.random().toString(36).slice(2)}`;
  private readonly requests: Request[] = [];
  private lost: Error | undefined;
  private readonly stderr: Splitter;
  private chunksHeard = 0;
  private held: Held | undefined;
  /** The requests that wait for the command's `beforeInput`. */
  private early: string[] | undefined;

  /** `detached` keeps a Ctrl-C at the terminal from reaching a run that is under way. */
  constructor(
    readonly name: string,
    command: Command,
    options: { detached: boolean },
  ) {
    const [program, ...args] = command;
    this.child = spawn(program, args, options);
    const waiting = (stream: "stdout" | "stderr"): Request | undefined =>
      this.requests.find((request) => request[stream] === undefined);
    const stdout = new Splitter(
      this.marker,
      (line) => waiting("stdout")?.onLine?.(line),
      (text, status) => this.receive(waiting("stdout"), { stdout: text, status: Number(status) }),
    );
    this.stderr = new Splitter(
      this.marker,
      () => {},
      (text) => this.receive(waiting("stderr"), { stderr: text }),
    );
    this.child.stdout.setEncoding("utf8").on("data", (chunk: string) => {
      this.chunksHeard++;
      stdout.feed(chunk);
    });
    this.child.stderr.setEncoding("utf8").on("data", (chunk: string) => this.stderr.feed(chunk));
    // A broken pipe is followed by `close`, which has the reason.
    this.child.stdin.on("error", () => {});
    this.child.on("error", (error) => this.lose(cannotRun(program, error)));
    const ready = command.beforeInput?.(this.child).then(
      () => {
        const texts = this.early ?? [];
        this.early = undefined;
        this.write(texts.join(""));
      },
      (error: Error) => this.close(error),
    );
    if (ready) this.early = [];
    this.child.on("close", (status) => {
      const lose = (): void => this.lose(new SessionLost(name, this.stderr.rest, status));
      // `beforeInput` may know the reason better.
      if (this.early) setImmediate(lose);
      else lose();
    });
  }

  /** Ends the session if it falls silent during `work`. Only for work that reads: a step may rightly take long. */
  async within<T>({ seconds, isExcused }: SilenceLimit, work: () => Promise<T>): Promise<T> {
    let heard = this.chunksHeard;
    // Ticks are counted, so that time in which this process was busy or asleep is not held against the host.
    let silentTicks = 0;
    const timer = setInterval(() => {
      const silent = heard === this.chunksHeard && this.requests.length > 0 && !isExcused?.();
      heard = this.chunksHeard;
      silentTicks = silent ? silentTicks + 1 : 0;
      if (silentTicks < seconds * ticksInSecond) return;
      const said = this.stderr.rest.trim();
      const message = `${this.name} gave no answer for ${seconds} s${said && `:\n${indent(said)}`}`;
      this.close(new Unreachable(message, "if it is only slow, raise --timeout"));
    }, 1000 / ticksInSecond);
    try {
      return await work();
    } finally {
      clearInterval(timer);
    }
  }

  /** Runs in the shell itself, so that its functions and variables stay. */
  define(script: Script): Promise<Result> {
    return this.send(`{\n${script.source}\n}`);
  }

  exec(script: Script, onLine?: (line: string) => void): Promise<Result> {
    const { lanes, lane } = this.held ?? {};
    const side = lane === undefined || onLine ? undefined : (lanes?.get(lane) ?? []);
    if (lane === undefined || !side || side.length >= mostInGroup / 4)
      return this.send(`(\n${script.source}\n)`, onLine);
    lanes?.set(lane, side);
    return new Promise((resolve) => side.push({ script, resolve }));
  }

  /** The output of a script that has to succeed. `what` completes "cannot …". */
  async read(what: string, script: Script): Promise<string> {
    if (script.source === "") return "";
    return this.outputOf(what, await this.exec(new Script(`set -e\n${script.source}`)));
  }

  /** Like `read`, but it spares the host a process: the script must not `exit`, and only its last command may fail. */
  async glance(what: string, script: Script): Promise<string> {
    return this.outputOf(what, await this.define(script));
  }

  private outputOf(what: string, result: Result): string {
    if (result.status !== 0) throw this.failure(what, result);
    return result.stdout;
  }

  /** For requests that only read, and that `start` makes at once. They are sent as one piece. */
  together<T>(start: () => T): T {
    const held: Held = { texts: [], lanes: new Map() };
    this.held = held;
    try {
      return start();
    } finally {
      this.held = undefined;
      const lanes = [...held.lanes.values()];
      const piped = lanes.length > 0 ? this.pipeline(lanes, held.texts.splice(-mostInGroup)) : "";
      this.write(held.texts.join("") + piped);
    }
  }

  /**
   * Under `together`, the scripts that `start` runs at once go to a process of that name. It works beside the shell and
   * the other lanes, and its answers wait in a pipe until they have given theirs.
   */
  inLane<T>(lane: string | undefined, start: () => T): T {
    const { held } = this;
    if (!held) return start();
    const before = held.lane;
    held.lane = lane;
    try {
      return start();
    } finally {
      held.lane = before;
    }
  }

  /**
   * Runs a script in the shell itself, with these bytes as its input. It has to read exactly those, or else end the
   * shell. No other request may be made meanwhile.
   */
  async feed(script: Script, input: () => AsyncIterable<Buffer>): Promise<void> {
    const { stdin } = this.child;
    const send = async (): Promise<void> => {
      for await (const chunk of input()) {
        if (this.lost) return;
        if (!stdin.write(chunk)) await new Promise((resolve) => stdin.write("", resolve));
      }
    };
    let sending: Promise<void> | undefined;
    // The shell reads ahead, so the bytes follow only once it has the whole script.
    const onLine = (): void => {
      sending ??= send().catch((error: Error) => this.close(error));
    };
    await this.send(`{\necho ready\n${script.source}\n}`, onLine, "");
    await sending;
    if (this.lost) throw this.lost;
  }

  /** For a script that may take the connection down with it. */
  async readOrLose(what: string, script: Script): Promise<void> {
    await this.read(what, script).catch((error: unknown) => {
      if (!(error instanceof SessionLost)) throw error;
    });
  }

  /** Whether a script exits 0 or 1. Any other status is an error, never an answer. */
  async test(what: string, script: Script): Promise<boolean> {
    const result = await this.exec(script);
    if (result.status > 1) throw this.failure(what, result);
    return result.status === 0;
  }

  failure(what: string, result: Result): Failure {
    return new Failure(`cannot ${what} on ${this.name}:\n${indent(result.stderr || `exit status ${result.status}`)}`);
  }

  /** Lets the shell end by itself, without keeping this process alive for it. */
  close(reason: Error = new SessionLost(this.name, "")): void {
    if (this.requests.length > 0) this.child.kill();
    this.lose(reason);
    for (const stream of [this.child.stdin, this.child.stdout, this.child.stderr]) stream.destroy();
    this.child.unref();
  }

  /** The command that ends an answer on one stream. */
  private get end(): string {
    return `printf '\\n%s\\n' ${this.marker}`;
  }

  private send(compound: string, onLine?: (line: string) => void, input = " </dev/null"): Promise<Result> {
    const answer = this.expect(onLine);
    this.write(`${compound}${input}; ${this.end}$?; ${this.end} >&2\n`);
    return answer;
  }

  /** Each process gives its own answers, and then passes on those of the processes to its left. */
  private pipeline(lanes: SideRequest[][], others: string[]): string {
    // The pipe is one stream, so what a script says on stderr is the output of a second request.
    const scriptOf = ({ script, resolve }: SideRequest): string => {
      resolve(Promise.all([this.expect(), this.expect()]).then(([own, said]) => ({ ...own, stderr: said.stdout })));
      const run = `{ said=$( (\n${script.source}\n) 2>&1 >&3 3>&-); } 3>&1 </dev/null`;
      return `${run}; ${this.end}$?; printf %s "$said"; ${this.end}0\n`;
    };
    // If any process ends early, so does the shell, since its answers would never come.
    const sides = lanes.map((lane, i) => {
      const passOn = i < lanes.length - 1 ? "cat || exit\n" : "";
      return `{ trap 'kill $$' EXIT\n${lane.map(scriptOf).join("")}${passOn}trap - EXIT; } | `;
    });
    const ends = `printf '${`\\n${this.marker}\\n`.repeat(2 * lanes.flat().length)}' >&2\n`;
    return `${sides.reverse().join("")}{\n${others.join("")}cat || exit\n${ends}} || exit\n`;
  }

  private expect(onLine?: (line: string) => void): Promise<Result> {
    return new Promise((resolve, reject) => {
      if (this.lost) reject(this.lost);
      else this.requests.push({ status: 0, onLine, resolve, reject });
    });
  }

  private write(text: string): void {
    if (this.held) this.held.texts.push(text);
    else if (this.early) this.early.push(text);
    else if (!this.lost) this.child.stdin.write(text);
  }

  private receive(request: Request | undefined, part: Partial<Result>): void {
    if (!request) return;
    const { stdout, stderr, status } = Object.assign(request, part);
    if (stdout === undefined || stderr === undefined) return;
    this.requests.shift();
    request.resolve({ status, stdout, stderr });
  }

  private lose(error: Error): void {
    this.lost ??= error;
    for (const request of this.requests.splice(0)) request.reject(this.lost);
  }
}

/** For a question whose failure is an answer. A host that is gone still ends the work. */
export function orFailure<T>(answer: Promise<T>): Promise<T | Failure> {
  return answer.catch((error: unknown) => {
    if (!(error instanceof Failure) || error instanceof SessionLost || error instanceof Unreachable) throw error;
    return error;
  });
}
