import { fstatSync } from "node:fs";
import type { HostState } from "../operations/frontend.ts";
import { type Colors, colorsFor, harmless, type Output } from "./output.ts";
import { isTerminal } from "./streams.ts";

/** In the order in which hosts get a line when there are too few. */
const states: readonly HostState[] = ["working", "failed", "waiting", "done"];

export interface Row {
  name: string;
  state: HostState;
  text: string;
  /** How far the step has come. It takes the place of the text, which can be a long list of packages. */
  detail?: string;
  /** When it got its text, in milliseconds. */
  since: number;
}

interface Size {
  rows: number;
  columns: number;
}

const spinner = "|/-\\";
const frameMs = 125;

function ageOf({ state, since }: Row, now: number): string {
  const seconds = Math.floor((now - since) / 1000);
  return state === "working" && seconds > 1 ? ` (${seconds} s)` : "";
}

function lineOf(row: Row, width: number, { columns }: Size, now: number, colors: Colors): string {
  const { name, state, text, detail = text } = row;
  const turning = spinner.charAt(Math.floor(now / frameMs) % spinner.length);
  const mark = { working: colors.cyan(turning), failed: colors.red("x"), waiting: " ", done: colors.green("+") }[state];
  const age = ageOf(row, now);
  const words = harmless(`${name.padEnd(width)}  ${detail}`).replace(/[\n\t]\s*/g, " ");
  const shown = `${words.slice(0, Math.max(columns - 3 - age.length, 0))}${age}`;
  return `${mark} ${state === "waiting" ? colors.dim(shown) : shown}`;
}

/** One row stays free for the cursor. Hosts that do not fit are counted in the last line. */
export function boardLines(rows: readonly Row[], size: Size, now: number, colors: Colors): string[] {
  const room = size.rows - 1;
  if (room < 1) return [];
  const urgent = rows.toSorted((a, b) => states.indexOf(a.state) - states.indexOf(b.state));
  const hidden = new Set(rows.length > room ? urgent.slice(room - 1) : []);
  const shown = rows.filter((row) => !hidden.has(row));
  const width = Math.max(0, ...shown.map(({ name }) => name.length));
  const lines = shown.map((row) => lineOf(row, width, size, now, colors));
  const counts = states.flatMap((state) => {
    const { length } = [...hidden].filter((row) => row.state === state);
    return length > 0 ? [`${length} ${state}`] : [];
  });
  return hidden.size === 0 ? lines : [...lines, `  and ${counts.join(", ")}`.slice(0, size.columns - 1)];
}

/** A program that standard output is piped to may write to the same terminal at any time. */
export function canDraw({ json }: Output): boolean {
  return isTerminal(2) && process.env.TERM !== "dumb" && (json || !(fstatSync(1).isFIFO() || fstatSync(1).isSocket()));
}

/** What each host is doing: a live line for each on a terminal, and plain lines otherwise. */
export class Board {
  private readonly rows = new Map<string, Row>();
  private timer: NodeJS.Timeout | undefined;
  /** The step that the only host is at. It leaves a plain line when it is over. */
  private lone: Row | undefined;
  /** The only host's ssh may be asking on the terminal by itself, so nothing is drawn. */
  awaitsLogin = false;

  constructor(private readonly output: Output) {}

  get isLive(): boolean {
    return this.timer !== undefined;
  }

  /** Shows the board until `work` ends. Nothing else may ask on the terminal meanwhile. */
  async during<T>(names: readonly string[], work: () => Promise<T>): Promise<T> {
    this.rows.clear();
    for (const name of names) this.set(name, "waiting", "waiting");
    this.timer = setInterval(() => this.draw(), frameMs);
    try {
      return await work();
    } finally {
      this.endStep();
      clearInterval(this.timer);
      this.timer = undefined;
      this.output.screen.setLive([]);
    }
  }

  set(name: string, state: HostState, text: string, logsIn = false): void {
    this.endStep();
    this.rows.set(name, { name, state, text, since: performance.now() });
    this.awaitsLogin = logsIn && this.isLive && this.rows.size === 1;
    if (this.awaitsLogin) this.output.screen.setLive([]);
  }

  /** A step, which is worth a line of its own unless the board has several hosts. */
  step(name: string, text: string): void {
    this.set(name, "working", text);
    if (!this.isLive) this.output.progress(`${name}: ${text}`);
    else if (this.rows.size === 1) this.lone = this.rows.get(name);
  }

  /** The time of the step runs on. */
  setDetail(name: string, detail: string): void {
    const row = this.rows.get(name);
    if (row) row.detail = detail;
  }

  /** Comes before any text that is to stand below the line of the present step. */
  endStep(): void {
    const { lone } = this;
    this.lone = undefined;
    if (lone) this.output.progress(`${lone.name}: ${lone.text}${ageOf(lone, performance.now())}`);
  }

  private draw(): void {
    if (this.awaitsLogin) return;
    const size = { rows: process.stderr.rows || 24, columns: process.stderr.columns || 80 };
    this.output.screen.setLive(boardLines([...this.rows.values()], size, performance.now(), colorsFor(2)));
  }
}
