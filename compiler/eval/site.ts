import type { Code } from "../../lang/diagnostic.ts";
import { MAX_ITEMS, MAX_STRING_BYTES, TOO_LONG_STRING, TOO_MANY_ITEMS } from "../../lang/limits.ts";
import type { Expression } from "../../lang/syntax.ts";
import type { Place } from "../problem.ts";
import { COST } from "./budget.ts";
import { evaluate } from "./evaluate.ts";
import { fail } from "./failure.ts";
import type { Scope } from "./scope.ts";
import { asPlain } from "./secret-text.ts";
import { type Lazy, show } from "./table.ts";

/** Something that work is charged to, and that a limit is reported at. */
export interface Payer {
  spend(steps: number): void;
  place(): Place;
}

/** An expression being evaluated: what an operation needs in order to fail, or to pay for its work. */
export class Site implements Payer {
  constructor(
    readonly node: Expression,
    readonly scope: Scope,
  ) {}

  place(): Place {
    return this.scope.place(this.node);
  }

  fail(code: Code, message: string, help?: string): never {
    return fail({ code, message, help, places: [this.place()], replay: () => evaluate(this.node, this.scope) });
  }

  warn(code: Code, message: string, help?: string): void {
    this.scope.top.host.warnings.push({ code, message, help, places: [this.place()] });
  }

  /** A value that has to be a string. */
  asString(value: Lazy): string {
    const text = asPlain(value);
    return typeof text === "string" ? text : this.mistyped("a string", text);
  }

  /** The checker rules this out, except for a peer that declares an option with another type. */
  mistyped(wanted: string, found: Lazy): never {
    return this.fail("type", `expected ${wanted}, found \`${show(found)}\``);
  }

  spend(steps: number): void {
    this.scope.top.host.budget.spend(steps, this);
  }

  /** To be called before a list of this length is made. */
  allowItems(count: number): void {
    if (count > MAX_ITEMS) fail({ code: "limit", message: TOO_MANY_ITEMS, places: [this.place()] });
    this.spend(count * COST.item);
  }

  /** To be called before a string of this length is made. */
  allowLength(length: number): void {
    if (length > MAX_STRING_BYTES) fail({ code: "limit", message: TOO_LONG_STRING, places: [this.place()] });
    this.spend(length * COST.character);
  }

  /** A string that is short enough in characters may still be too long in bytes. */
  allowBytes(text: string): string {
    if (text.length > MAX_STRING_BYTES / 3) this.allowLength(Buffer.byteLength(text));
    return text;
  }
}
