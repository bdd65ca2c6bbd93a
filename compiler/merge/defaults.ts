import { Scope } from "../eval/scope.ts";
import type { Lazy } from "../eval/table.ts";
import { isTracing, noteRead } from "../eval/task.ts";
import type { Problem } from "../problem.ts";
import type { Cell } from "./cell.ts";
import { placeOfRule } from "./definitions.ts";
import type { MergedTable } from "./merged-table.ts";
import type { Rule } from "./rules.ts";

/** What a field's default sees: its record as `self`, and as `key` the nearest map key that the record is under. */
export class DefaultScope extends Scope {
  constructor(
    parent: Scope,
    private readonly record: MergedTable,
  ) {
    super(parent);
  }

  binds(name: string): boolean {
    return name === "self" || name === "key";
  }

  find(name: string): Lazy | undefined {
    if (name !== "key") return name === "self" ? this.record : undefined;
    for (let cell: Cell | undefined = this.record.cell; cell?.parent; cell = cell.parent) {
      if (cell.field || typeof cell.key !== "string") continue;
      if (isTracing()) noteRead(cell);
      return cell.key;
    }
    return undefined;
  }
}

export function readOnlyProblem(option: string, rule: Rule): Problem {
  const help = "hostc gives it its value; remove this definition";
  return { code: "invalid", message: `\`${option}\` is read-only`, places: [placeOfRule(rule)], help };
}
