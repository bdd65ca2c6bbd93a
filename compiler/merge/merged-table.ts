import { MAX_ITEMS, TOO_MANY_ITEMS } from "../../lang/limits.ts";
import { explainUnknownOption } from "../check/targets.ts";
import { attemptAll, fail } from "../eval/failure.ts";
import { fromJson, type Lazy, Table } from "../eval/table.ts";
import { Deferred, isTracing, noteRead, type Task } from "../eval/task.ts";
import { joinLists } from "../lists.ts";
import { appendKey } from "../option-path.ts";
import { isGroup, type MapType, namesOfFields, type RecordType, tagsOf } from "../types/type.ts";
import { Cell } from "./cell.ts";
import { hasValueWithNone } from "./combine.ts";
import { DefaultScope, readOnlyProblem } from "./defaults.ts";
import {
  anyDefines,
  type Definition,
  definitionsOf,
  givesValue,
  inSourceOrder,
  placeOfDefinition,
  scopesOf,
} from "./definitions.ts";
import { passageOf } from "./guards.ts";
import { literalDefault, mergeLiterals } from "./literals.ts";
import { keyOf, type Rule, RuleIndex, ruleFor } from "./rules.ts";

/** Up to this many rules are searched for each key. More are indexed. */
const MOST_SEARCHED = 12;

const NO_RULES: readonly Rule[] = [];

type Appearance = Definition & { key: string };

/** The value of a cell that is a map, a record or a group of options. Each of its keys is a cell in turn. */
export class MergedTable extends Table {
  private children: Map<string, Cell> | undefined = undefined;
  private indexes: Map<readonly Rule[], RuleIndex> | undefined = undefined;
  private keyTask: Task<readonly string[]> | undefined = undefined;
  /** Set once the keys are known, after which no key needs to be looked for. */
  private present: ReadonlySet<string> | undefined = undefined;
  private verified = false;
  private builtinView: MergedTable | undefined = undefined;

  constructor(
    readonly cell: Cell,
    readonly type: MapType | RecordType,
  ) {
    super();
  }

  nameOf(key: string): string {
    return appendKey(this.cell.name, key);
  }

  override get forBuiltins(): MergedTable {
    if (this.type.kind === "map" || !this.type.hidden) return this;
    this.builtinView ??= new BuiltinView(this, this.type);
    return this.builtinView;
  }

  /** The cell of a key. In a map there is one for any key, defined or not. */
  child(key: string): Cell | undefined {
    let child = this.children?.get(key);
    if (child) return child;
    const { cell, type } = this;
    const field = type.kind === "record" ? type.fields.get(key) : undefined;
    const childType = type.kind === "map" ? type.item : field?.type;
    if (!childType) return undefined;
    child = new Cell(cell.host, cell, key, childType, isGroup(childType) ? this.indexesFor(key) : this, field);
    this.children ??= new Map();
    this.children.set(key, child);
    return child;
  }

  /** The cells that have been asked for. Whatever reads an option of a group asks for its cell. */
  cellsRead(): Cell[] {
    return [...(this.children?.values() ?? [])];
  }

  has(key: string): boolean {
    if (this.type.kind === "record") return this.type.fields.has(key);
    if (isTracing()) noteRead(this.child(key));
    return this.present ? this.present.has(key) : (this.child(key)?.isDefined() ?? false);
  }

  get(key: string): Lazy | undefined {
    const { type } = this;
    if (type.kind === "map") return this.has(key) ? this.child(key)?.force() : undefined;
    const known = this.children?.get(key);
    if (known) return known.force();
    const literal = type.origin === "group" || isTracing() ? undefined : this.literalAt(type, key);
    return literal === undefined ? this.child(key)?.force() : literal;
  }

  private literalAt(type: RecordType, key: string): Lazy | undefined {
    const field = type.fields.get(key);
    const ranks = this.cell.knownRanks;
    if (!field || !ranks || ranks.length > 1) return undefined;
    const rules = ranks[0] ? this.touching(ranks[0], key) : NO_RULES;
    if (rules.length === 0) return literalDefault(field);
    return this.cell.hasCheckedFields ? mergeLiterals(rules, this.cell.depth + 1, field.type) : undefined;
  }

  keys(): readonly string[] {
    if (this.type.kind === "record") return namesOfFields(this.type);
    this.keyTask ??= new Deferred(
      () => this.findKeys(),
      () => ({ ...this.cell.step(), name: `the set of keys of \`${this.cell.name}\`` }),
    );
    return this.keyTask.force();
  }

  /** A built-in option that nothing defines belongs to a feature that is not in use. */
  override omits(key: string): boolean {
    return isGroup(this.type) && this.type.fields.get(key)?.declaration?.module.builtin === true && this.isUnused(key);
  }

  /** Whether an option has no definition and could have no value without one. */
  isUnused(key: string): boolean {
    const child = this.child(key);
    return child !== undefined && !isGroup(child.type) && !hasValueWithNone(child.type) && !child.isDefined();
  }

  /** Finds keys that a record does not have. The checker cannot, where a key, a tag or a whole value is computed. */
  override verify(): void {
    const { cell, type } = this;
    if (type.kind === "map" || isGroup(type)) return;
    if (this.verified) return;
    this.verified = cell.ranks.every((rules) => rules.every((rule) => namesField(rule, type, cell)));
    if (this.verified) return;
    const strays = this.appearances(cell.winners().filter((rule) => !namesField(rule, type, cell))).filter(
      ({ key }) => !type.fields.has(key),
    );
    attemptAll(strays, (stray) => {
      const [tag] = cell.type.kind === "union" ? tagsOf(type) : [];
      const { message, help } = explainUnknownOption({ type, name: cell.name, ...(tag && { tag }) }, stray.key);
      fail({
        code: "unknown-option",
        message,
        help,
        places: [stray.holder?.placeOf(stray.key) ?? placeOfDefinition(stray, cell)],
      });
    });
  }

  /** All the rules of a key's cell: its declared default first, then those that this table hands on. */
  rulesFor(child: Cell): readonly Rule[] {
    const key = String(child.key);
    const rules = isGroup(this.type) ? joinLists(this.indexesFor(key).map((index) => index.rules)) : this.handOn(key);
    const { field, host, depth } = child;
    const declaration = field?.declaration;
    if (!declaration) return rules;
    const { module } = declaration;
    const given = isGroup(this.type) ? host.given(field) : undefined;
    if (given !== undefined) {
      for (const rule of rules) if (definitionsOf(rule, child).length > 0) fail(readOnlyProblem(child.name, rule));
      const placeholder = { kind: "constant" as const, value: null, start: declaration.start, end: declaration.end };
      return [
        ruleFor(depth, { module, range: declaration }, placeholder, {
          scope: host.scopeOf(module),
          value: fromJson(given),
          isDefault: true,
        }),
      ];
    }
    // A plain definition that always applies makes the default moot.
    if (!declaration.default || rules.some((rule) => !rule.guard && !rule.marks && rule.depth >= depth)) return rules;
    const scope = isGroup(this.type) ? host.scopeOf(module) : new DefaultScope(host.scopeOf(module), this);
    const range = { start: declaration.start, end: declaration.default.end };
    const assumed = host.assumedDefault(field);
    const special = { scope, isDefault: true, ...(assumed !== undefined && { value: fromJson(assumed) }) };
    return [ruleFor(depth, { module, range }, declaration.default, special), ...rules];
  }

  private indexesFor(key: string): RuleIndex[] {
    const { source } = this.cell;
    const indexes: readonly RuleIndex[] = Array.isArray(source) ? source : [];
    const found = indexes.map((index) => index.child(key)).filter((index) => index !== undefined);
    if (this.type.kind === "map" || !this.type.hidden?.has(key)) return found;
    const builtin = this instanceof BuiltinView;
    return found.filter(({ rules }) => rules[0]?.module.builtin === builtin);
  }

  /**
   * The winning rules that may touch a key. The weakest priority that has any needs no test: if it is not the winner,
   * its rules are all under false conditions. So the conditions around other keys are evaluated only where they
   * could make a stronger priority win.
   */
  private handOn(key: string): readonly Rule[] {
    const { ranks } = this.cell;
    if (ranks.length === 1 && ranks[0]) return this.touching(ranks[0], key);
    const touching = ranks.map((rules) => this.touching(rules, key));
    const last = touching.findLastIndex((rules) => rules.length > 0);
    return touching.find((_, index) => index >= last || anyDefines(ranks[index] ?? [], this.cell)) ?? [];
  }

  private touching(rules: readonly Rule[], key: string): readonly Rule[] {
    const { depth } = this.cell;
    if (rules.length <= MOST_SEARCHED) {
      let found = NO_RULES;
      for (const rule of rules) {
        if (rule.depth > depth ? (keyOf(rule, depth) ?? key) === key : mayHold(rule, depth, key))
          found = found === NO_RULES ? [rule] : found.concat(rule);
      }
      return found;
    }
    this.indexes ??= new Map();
    let index = this.indexes.get(rules);
    if (!index) {
      index = new RuleIndex(rules.slice(), depth);
      this.indexes.set(rules, index);
    }
    return index.child(key)?.rules ?? NO_RULES;
  }

  private findKeys(): readonly string[] {
    const { ranks } = this.cell;
    const rules = ranks.length === 1 && ranks[0] ? ranks[0] : this.cell.winners();
    const present = writtenKeys(rules, this.cell.depth) ?? new Set(this.appearances(rules).map(({ key }) => key));
    if (present.size > MAX_ITEMS) fail({ code: "limit", message: TOO_MANY_ITEMS, places: [this.cell.place()] });
    this.present = present;
    return [...present];
  }

  /** Each time that one of the rules defines a key, in order. */
  private appearances(rules: readonly Rule[]): readonly Appearance[] {
    const { cell } = this;
    const certain = new Set<string>();
    const byRule = attemptAll(rules, (rule): readonly Appearance[] => {
      if (givesValue(rule, cell)) {
        return cell.expressions.tablesOf(rule).flatMap((table) => {
          const keys = table.holder.keys().filter((key) => !table.holder.omits(key));
          cell.spend(keys.length * 2);
          return keys.map((key) => ({ ...table, key }));
        });
      }
      if (rule.depth <= cell.depth || rule.covered > cell.depth) return [];
      const key = keyOf(rule, cell.depth);
      if (key === undefined) return this.computedKeys(rule);
      if (certain.has(key)) return [];
      if (!rule.guard) certain.add(key);
      const scope = scopesOf(rule, cell)[0];
      return scope ? [{ rule, scope, key }] : [];
    });
    return inSourceOrder(byRule, cell);
  }

  private computedKeys(rule: Rule): Appearance[] {
    const { cell } = this;
    let guard = rule.guard;
    while (guard && !(guard.kind === "key" && guard.index === cell.depth)) guard = guard.outer;
    const outer = passageOf(guard?.outer, cell.host.scopeOf(rule.module), cell);
    if (guard?.kind !== "key" || outer.isEmpty) return [];
    const applies = rule.special?.priorities && new Set(scopesOf(rule, cell));
    const found: Appearance[] = [];
    for (const [key, passage] of outer.byKey(guard)) {
      const scope = applies ? passage.scopes.find((candidate) => applies.has(candidate)) : passage.scopes[0];
      if (scope) found.push({ rule, scope, key });
    }
    cell.spend(found.length);
    return found;
  }
}

/** A group in which a user's options hide built-in ones. Each of those has a cell of its own here, with the built-in rules. */
class BuiltinView extends MergedTable {
  private readonly hidden: RecordType["hidden"];

  constructor(
    private readonly group: MergedTable,
    type: RecordType,
  ) {
    super(group.cell, { ...type, fields: new Map([...type.fields, ...(type.hidden ?? [])]) });
    this.hidden = type.hidden;
  }

  override get forBuiltins(): MergedTable {
    return this;
  }

  override child(key: string): Cell | undefined {
    return this.hidden?.has(key) ? super.child(key) : this.group.child(key);
  }

  override get(key: string): Lazy | undefined {
    const value = this.child(key)?.force();
    return value instanceof MergedTable ? value.forBuiltins : value;
  }
}

/** Whether a rule is sure to define nothing in a record but one of its fields. */
function namesField(rule: Rule, type: RecordType, cell: Cell): boolean {
  return !givesValue(rule, cell) && (rule.depth === cell.depth || type.fields.has(keyOf(rule, cell.depth) ?? "\0"));
}

/** The keys of a map whose rules all apply and spell their keys out. */
function writtenKeys(rules: readonly Rule[], depth: number): Set<string> | undefined {
  const keys = new Set<string>();
  for (const rule of rules) {
    if (rule.guard || rule.special || (rule.value && rule.depth <= depth)) return undefined;
    const key = rule.covered > depth ? undefined : keyOf(rule, depth);
    if (key !== undefined) keys.add(key);
  }
  return keys;
}

/** Whether a rule that stops at or above a table may have a value with this key in it. */
function mayHold({ value, depth, special }: Rule, tableDepth: number, key: string): boolean {
  if (value?.kind !== "record" || depth < tableDepth || special?.value !== undefined) return value !== undefined;
  return (
    value.entries.length > MOST_SEARCHED ||
    value.entries.some((entry) => entry.key.kind !== "string" || entry.key.value === key)
  );
}
