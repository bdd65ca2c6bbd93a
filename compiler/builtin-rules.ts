/**
 * The rules of the built-in modules, less those that a host has no use for.
 *
 * On a host whose files are empty, most top-level statements define nothing and report nothing. The build finds those
 * statements, and the options that were read to find that out (`load/find-idle.ts`). If a host sets none of these
 * options, the same reads give the same answers. So the statement is idle there too, and is not even loaded.
 */

import { GroupField } from "./check/schema.ts";
import type { Action, Idleness } from "./load/builtins.ts";
import type { Module } from "./load/module.ts";
import { type Check, type Flattened, flatten, RuleIndex } from "./merge/rules.ts";
import { parseOptionPath } from "./option-path.ts";
import type { Field, RecordType } from "./types/type.ts";

/** What one host needs of the built-in modules. */
export interface Selection {
  readonly rules: RuleIndex;
  readonly checks: readonly Check[];
  /** Whether a built-in option has the value that it has on an empty host, which is known to be sound. */
  isIdle(option: Field): boolean;
}

export interface PlacedAction {
  module: Module;
  action: Action;
}

/** The options in a group, at any depth. Their order numbers them. */
export function optionsIn(group: RecordType): Field[] {
  return [...group.fields.values()].flatMap((field) => (field instanceof GroupField ? optionsIn(field.group) : field));
}

export class BuiltinRules {
  private readonly numbers: ReadonlyMap<Field, number>;
  private readonly flattened = new Map<Action, Flattened>();
  private readonly touchedBy = new WeakMap<RuleIndex, readonly Field[]>();
  private readonly byName = new Map<string, Field[]>();
  /** By the options that a host sets, and by the sets of `Idleness` that those are in. */
  private readonly byOptions = new Map<string, Selection>();
  private readonly bySets = new Map<string, Selection>();

  constructor(
    /** In source order. */
    readonly actions: readonly PlacedAction[],
    private readonly root: RecordType,
    private readonly idleness: Idleness | undefined,
  ) {
    this.numbers = new Map(optionsIn(root).map((option, number) => [option, number]));
  }

  get all(): Selection {
    return this.selectBy(this.idleness?.sets.map(() => true) ?? []);
  }

  /** `own` are the rules of the host's files, and `given` names the options whose value or default hostc supplies. */
  select(own: readonly RuleIndex[], given: readonly string[]): Selection {
    if (!this.idleness) return this.all;
    const options = [...own.flatMap((index) => this.touched(index)), ...given.flatMap((name) => this.named(name))];
    const numbers = new Set(options.map((option) => this.numbers.get(option) ?? -1));
    const key = [...numbers].join();
    let selection = this.byOptions.get(key);
    if (!selection) {
      selection = this.selectBy(this.idleness.sets.map((set) => set.some((number) => numbers.has(number))));
      this.byOptions.set(key, selection);
    }
    return selection;
  }

  flatten({ module, action }: PlacedAction): Flattened {
    let found = this.flattened.get(action);
    if (!found) {
      found = flatten(module, [action.statement]);
      this.flattened.set(action, found);
    }
    return found;
  }

  private selectBy(isTouched: readonly boolean[]): Selection {
    const key = isTouched.map(Number).join("");
    let selection = this.bySets.get(key);
    if (!selection) {
      const isIdle = (set: number | null | undefined): boolean => typeof set === "number" && !isTouched[set];
      const needed = this.actions.filter(({ action }) => !isIdle(action.idleUnless)).map((each) => this.flatten(each));
      selection = {
        rules: new RuleIndex(needed.flatMap(({ parts }) => parts[0]?.rules ?? [])),
        checks: needed.flatMap(({ checks }) => checks),
        isIdle: (option) => isIdle(this.idleness?.options[this.numbers.get(option) ?? -1]),
      };
      this.bySets.set(key, selection);
    }
    return selection;
  }

  private named(name: string): Field[] {
    let options = this.byName.get(name);
    if (!options) {
      options = this.find(name);
      this.byName.set(name, options);
    }
    return options;
  }

  private find(name: string): Field[] {
    let field: Field | undefined;
    let group: RecordType | undefined = this.root;
    for (const key of parseOptionPath(name)) {
      field = group?.fields.get(key);
      group = field instanceof GroupField ? field.group : undefined;
    }
    return field ? [field] : [];
  }

  private touched(index: RuleIndex): readonly Field[] {
    let options = this.touchedBy.get(index);
    if (!options) {
      options = this.touchedIn(this.root, index);
      this.touchedBy.set(index, options);
    }
    return options;
  }

  private touchedIn(group: RecordType, index: RuleIndex): Field[] {
    const children = [...index.named];
    // `isSet` of a group also counts an option that a user has declared in it.
    const hasStranger = group !== this.root && children.some(([key]) => !group.fields.has(key));
    if (index.isOpen || hasStranger) return optionsIn(group);
    return children.flatMap(([key, child]) => {
      const field = group.fields.get(key);
      return field instanceof GroupField ? this.touchedIn(field.group, child) : (field ?? []);
    });
  }
}
