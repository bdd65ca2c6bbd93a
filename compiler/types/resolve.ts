import { MAX_NESTING, TOO_DEEP } from "../../lang/limits.ts";
import type { NamedTypeSyntax, TypeDeclaration, TypeSyntax } from "../../lang/syntax.ts";
import type { Module } from "../load/module.ts";
import { type Problem, place } from "../problem.ts";
import * as t from "./type.ts";

export const BASIC_TYPES: ReadonlyMap<string, t.Type> = new Map<string, t.Type>([
  ["bool", t.BOOL],
  ["int", t.INT],
  ["float", t.FLOAT],
  ["string", t.STRING],
  ["size", t.SIZE],
  ["percent", t.PERCENT],
  ["duration", t.DURATION],
  ["secret", t.SECRET],
  ["null", t.NULL],
  ["port", { kind: "int", min: 0, max: 65535, name: "port" }],
  ["path", { kind: "string", flavour: "path" }],
  ["lines", { kind: "string", flavour: "lines" }],
]);
/** Those that came after the first release. A user's type of the same name hides one. */
export const LATER_TYPES: ReadonlyMap<string, t.Type> = new Map([["any", t.ANY]]);
export const CONTAINERS: ReadonlySet<string> = new Set(["list", "set", "map"]);

interface Named {
  module: Module;
  declaration: TypeDeclaration;
  scope: TypeScope;
}

/** The named types of a set of modules. What cannot be resolved is `unknown`; the checker says why. */
export class TypeScope {
  readonly declared = new Map<string, Named>();
  /** Names that are defined as themselves, with no list, map or record in between. */
  readonly circular = new Map<TypeDeclaration, Problem>();
  private readonly resolved = new Map<TypeSyntax, t.Type>();
  private readonly resolving: Named[] = [];

  constructor(private readonly parent?: TypeScope) {}

  find(name: string): Named | undefined {
    return this.declared.get(name) ?? this.parent?.find(name);
  }

  names(): string[] {
    return [
      ...this.declared.keys(),
      ...(this.parent?.names() ?? [...BASIC_TYPES.keys(), ...LATER_TYPES.keys(), ...CONTAINERS]),
    ];
  }

  resolve(syntax: TypeSyntax, module: Module): t.Type {
    let type = this.resolved.get(syntax);
    if (!type) {
      type = this.build(syntax, module);
      this.resolved.set(syntax, type);
    }
    return type;
  }

  resolveName(name: string): t.Type {
    const named = this.find(name);
    if (!named) return LATER_TYPES.get(name) ?? t.UNKNOWN;
    if (named.scope !== this) return named.scope.resolveName(name);
    const { declaration, module } = named;
    const known = this.resolved.get(declaration.type);
    if (known) return known;
    if (this.resolving.includes(named) || this.resolving.length > MAX_NESTING) return this.refuse(named);
    this.resolving.push(named);
    try {
      const built = this.build(declaration.type, module);
      const nameable = built.kind === "record" || (built.kind === "union" && built.members.some(t.isTableType));
      const type = nameable && declaration.type.kind !== "named" ? { ...built, name } : built;
      this.resolved.set(declaration.type, type);
      return type;
    } finally {
      this.resolving.pop();
    }
  }

  private refuse(named: Named): t.Type {
    const from = this.resolving.indexOf(named);
    const steps = from < 0 ? [named] : this.resolving.slice(from);
    const places = steps.map(({ module, declaration }) => place(module, declaration.name));
    const message = `the type \`${named.declaration.name.name}\` is defined as itself`;
    const help = "a type may refer to itself only inside a list, a map or a record";
    this.circular.set(
      named.declaration,
      from < 0 ? { code: "limit", message: TOO_DEEP, places } : { code: "cycle", message, places, help },
    );
    return t.UNKNOWN;
  }

  private build(syntax: TypeSyntax, module: Module): t.Type {
    switch (syntax.kind) {
      case "string":
        return { kind: "literal", value: syntax.value };
      case "nullable":
        return t.union([this.resolve(syntax.inner, module), t.NULL]);
      case "union":
        return t.union(syntax.members.map((member) => this.resolve(member, module)));
      case "record": {
        const fields = new Map<string, t.Field>();
        for (const { name, type, start, end, default: value, doc, computed } of syntax.fields) {
          const declaration = { module, start, end, default: value, doc, computed };
          if (!fields.has(name)) fields.set(name, new t.Field(() => this.resolve(type, module), declaration));
        }
        return { kind: "record", origin: "declared", fields };
      }
      case "named":
        return this.buildNamed(syntax, module);
    }
  }

  private buildNamed({ name, argument, bounds, pattern }: NamedTypeSyntax, module: Module): t.Type {
    if (CONTAINERS.has(name)) {
      if (!argument) return t.UNKNOWN;
      const item = (): t.Type => this.resolve(argument, module);
      return name === "map" ? new t.MapType(item) : new t.ListType(item, name === "set");
    }
    if (bounds && (name === "int" || name === "float")) return { kind: name, ...bounds };
    if (pattern && name === "string") {
      return { kind: "string", pattern: { source: pattern.value, trusted: module.builtin } };
    }
    return BASIC_TYPES.get(name) ?? this.resolveName(name);
  }
}
