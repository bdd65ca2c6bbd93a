import type { Place } from "../problem.ts";
import { Failure } from "./failure.ts";

/** About a second of work. One step is about one node of an expression. */
const STEPS = 20_000_000;
/** The first instalment of them, which an ordinary host does not use up. */
const LIGHT_STEPS = 400_000;
/** A host may do some work for each of its peers. */
const STEPS_PER_PEER = 10_000;
/** And far more for each that it reads itself, as a backup server makes a job of each dataset that a peer offers. */
const STEPS_PER_PEER_READ = 250_000;

/** What the costlier things count as, in steps. */
export const COST = {
  call: 8,
  cell: 14,
  rule: 3,
  iteration: 2,
  scope: 4,
  table: 8,
  finishing: 40,
  item: 1 / 4,
  character: 1 / 32,
} as const;

/** Bounds one host's evaluation. Every program ends, but a few lines can ask for more than a lifetime of work. */
export class Budget {
  /** The evaluator's innermost loop counts this down itself, and calls `exhausted` below zero. */
  left = LIGHT_STEPS;
  private heavy = false;
  private granted = 0;
  private peersRead: Set<string> | undefined = undefined;
  private failure: Failure | undefined = undefined;

  constructor(
    private readonly fleet: { readonly opened: number; readonly onHeavyWork?: () => void; has(name: string): boolean },
    /** The budget whose peers count for this one too. */
    private readonly owner?: Budget,
  ) {}

  get spent(): number {
    return (this.heavy ? STEPS : LIGHT_STEPS) + this.granted - this.left;
  }

  notePeer(name: string): void {
    this.peersRead ??= new Set();
    if (this.fleet.has(name)) this.peersRead.add(name);
  }

  spend(steps: number, where: { place(): Place }): void {
    this.left -= Math.ceil(steps);
    if (this.left < 0) this.exhausted(where.place());
  }

  exhausted(at: Place): void {
    if (!this.heavy) {
      this.heavy = true;
      this.left += STEPS - LIGHT_STEPS;
      this.fleet.onHeavyWork?.();
      if (this.left >= 0) return;
    }
    const read = (this.owner ?? this).peersRead?.size ?? 0;
    const allowance = this.fleet.opened * STEPS_PER_PEER + read * STEPS_PER_PEER_READ;
    // An instalment keeps `left` a small integer, which V8 counts down fastest.
    const instalment = Math.min(allowance - this.granted, STEPS - this.left);
    this.left += instalment;
    this.granted += instalment;
    if (this.left >= 0 && !this.failure) return;
    this.left = -1;
    const help = "look for nested loops over large collections, or functions that each call the last one twice";
    this.failure ??= new Failure([
      { code: "limit", message: "evaluation takes more than 20,000,000 steps", places: [at], help },
    ]);
    throw this.failure;
  }
}
