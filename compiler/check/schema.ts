import type { OptionDeclaration, TypeDeclaration } from "../../lang/syntax.ts";
import type { Module } from "../load/module.ts";
import { formatOptionPath } from "../option-path.ts";
import { type Place, type Problem, place } from "../problem.ts";
import { BASIC_TYPES, CONTAINERS, TypeScope } from "../types/resolve.ts";
import { type Declaration, Field, type RecordType } from "../types/type.ts";
import { isReserved } from "./reserved-options.ts";
import { ModuleChecker } from "./statements.ts";

/** A field that stands for a group. Telling it by its class leaves the options' own types unresolved. */
export class GroupField extends Field {
  constructor(
    readonly group: RecordType,
    readonly owner: Schema,
    first: Field["declaration"],
  ) {
    super(group, first);
  }
}

/** Looks into the declaration only when asked, since a stored built-in one is loaded then. */
class DeclaredOption implements Declaration {
  constructor(
    readonly module: Module,
    private readonly node: OptionDeclaration,
  ) {}

  get start(): number {
    return this.node.path[0]?.start ?? this.node.start;
  }

  get end(): number {
    return this.node.path.at(-1)?.end ?? this.node.end;
  }

  get default(): Declaration["default"] {
    return this.node.default;
  }

  get doc(): Declaration["doc"] {
    return this.node.doc;
  }

  get computed(): Declaration["computed"] {
    return this.node.computed;
  }
}

/** A group is declared where its first option is. */
class DeclaredGroup implements Declaration {
  readonly module: Module;

  constructor(private readonly first: Declaration) {
    this.module = first.module;
  }

  get start(): number {
    return this.first.start;
  }

  get end(): number {
    return this.first.end;
  }
}

/**
 * The options and named types that some modules declare, on top of those of a parent schema.
 * Hosts that declare the same things share a schema, and with it the check of every file that they share.
 */
export class Schema {
  readonly root: RecordType;
  readonly types: TypeScope;
  readonly problems: Problem[];
  /** The modules that did not load whole, and so may declare more than is known. */
  readonly broken: readonly Module[];
  /** Whether one of these modules hides a built-in option. */
  hides = false;
  private readonly checkers = new Map<Module, ModuleChecker>();

  constructor(
    modules: readonly Module[],
    private readonly parent?: Schema,
  ) {
    this.root = { ...copyOf(parent?.root), name: "config" };
    this.types = new TypeScope(parent?.types);
    this.broken = modules.filter((module) => module.problems.length > 0);
    this.problems = [...(parent?.problems ?? [])];
    for (const module of modules) {
      for (const statement of module.statements) {
        if (statement.kind === "type") this.declareType(statement, module);
        else if (statement.kind === "option") this.declareOption(statement, module);
      }
    }
  }

  /** A built-in module that a user's file imports sees only the built-in options and types. */
  checker(module: Module): ModuleChecker {
    if (module.builtin && this.parent) return this.parent.checker(module);
    let checker = this.checkers.get(module);
    if (!checker) {
      checker = new ModuleChecker(module, this);
      this.checkers.set(module, checker);
    }
    return checker;
  }

  private declareType(declaration: TypeDeclaration, module: Module): void {
    const { name } = declaration.name;
    const here = (): Place => place(module, declaration.name, "declared again here");
    if (BASIC_TYPES.has(name) || CONTAINERS.has(name)) {
      const message = `\`${name}\` is already a type of the language`;
      this.problems.push({ code: "duplicate", message, places: [here()], help: "choose another name" });
      return;
    }
    const earlier = this.types.find(name);
    // A user's type hides a built-in one, so that a new release cannot break a file by adding a type.
    if (!earlier || (earlier.module.builtin && !module.builtin)) {
      this.types.declared.set(name, { module, declaration, scope: this.types });
      return;
    }
    const places = [here(), place(earlier.module, earlier.declaration.name, "first declared here")];
    this.problems.push({ code: "duplicate", message: `the type \`${name}\` is declared twice`, places });
  }

  private declareOption(option: OptionDeclaration, module: Module): void {
    const declaration = new DeclaredOption(module, option);
    const path = option.path.map((key) => key.value);
    const outer: RecordType[] = [];
    let group = this.root;
    for (const [index, name] of path.entries()) {
      const last = index === path.length - 1;
      let existing = group.fields.get(name);
      outer.push(group);
      if (existing && (last || !(existing instanceof GroupField))) {
        if (module.builtin || !this.isBuiltin(existing) || isReserved(path.slice(0, index + 1))) {
          this.problems.push(clash(option, index, existing, place(module, declaration, "declared again here")));
          return;
        }
        // As with types, a new release must not break a file by adding an option.
        for (const each of outer) each.hidden ??= new Map();
        group.hidden?.set(name, existing);
        this.hides = true;
        existing = undefined;
      }
      if (last) {
        group.fields.set(name, new Field(() => this.types.resolve(option.type, module), declaration));
      } else if (existing instanceof GroupField && existing.owner === this) group = existing.group;
      else {
        const inner = copyOf(existing instanceof GroupField ? existing.group : undefined);
        group.fields.set(name, new GroupField(inner, this, existing?.declaration ?? new DeclaredGroup(declaration)));
        group = inner;
      }
    }
  }

  /** A group is built in until a user's file declares something in it. */
  private isBuiltin(field: Field): boolean {
    return field instanceof GroupField ? !field.owner.parent : field.declaration?.module.builtin === true;
  }
}

function copyOf(group: RecordType | undefined): RecordType {
  const hidden = group?.hidden && { hidden: new Map(group.hidden) };
  return { kind: "record", origin: "group", fields: new Map(group?.fields), ...hidden };
}

function clash(option: OptionDeclaration, index: number, existing: Field, here: Problem["places"][number]): Problem {
  const path = option.path.map((key) => key.value);
  const name = formatOptionPath(path);
  const first = existing.declaration
    ? [place(existing.declaration.module, existing.declaration, "first declared here")]
    : [];
  const places = [here, ...first];
  if (existing instanceof GroupField) {
    return { code: "duplicate", message: `\`${name}\` is already a group of options`, places };
  }
  if (index < path.length - 1) {
    const outer = formatOptionPath(path.slice(0, index + 1));
    return { code: "duplicate", message: `\`${name}\` is inside \`${outer}\`, which is already an option`, places };
  }
  const help = `to give it a value, write \`${name} = …\``;
  return { code: "duplicate", message: `the option \`${name}\` is declared twice`, places, help };
}
