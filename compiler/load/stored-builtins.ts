/**
 * The built-in modules as files in a build, so that no command has to parse them. An index names every statement, and
 * each statement's own JSON is read when something first looks inside it.
 */

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type * as syntax from "../../lang/syntax.ts";
import type { Action, BuiltinModule, BuiltinModules, Declaration, Idleness } from "./builtins.ts";

const INDEX = "modules.json";
const STATEMENTS = "module-statements.txt";
const TEXTS = "module-texts.json";
const TEMPLATES = "module-templates.json";

/** Where a statement's JSON starts and ends. */
type Extent = [from: number, to: number];
type NameEntry = [kind: "let" | "type", name: string, ...Extent];
type OptionEntry = [kind: "option", path: string[], ...Extent];
type ActionEntry = [part: number, idleUnless: number | null, ...Extent];

interface Index {
  modules: (Omit<BuiltinModule, "declarations" | "actions"> & {
    declarations: (syntax.Import | NameEntry | OptionEntry)[];
    actions: ActionEntry[];
  })[];
  diagnostics: BuiltinModules["diagnostics"];
  idleness: Idleness | undefined;
}

/** ASCII needs no decoding, and takes a byte a character in memory. No run reads the documentation. */
function asciiJson(value: unknown): string {
  return JSON.stringify(value, (key, inner: unknown) => (key === "doc" ? undefined : inner)).replace(
    /[^ -~]/g,
    (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

export function storeBuiltins(
  { modules, diagnostics, idleness, texts, templates }: BuiltinModules,
  folder: string,
): void {
  let all = "";
  const store = (statement: syntax.Statement): Extent => {
    const from = all.length;
    all += `${asciiJson(statement)}\n`;
    return [from, all.length];
  };
  const entryOf = (node: Declaration): syntax.Import | NameEntry | OptionEntry => {
    if (node.kind === "import") return node;
    if (node.kind === "option") return [node.kind, node.path.map((key) => key.value), ...store(node)];
    return [node.kind, node.name.name, ...store(node)];
  };
  const index: Index = {
    modules: modules.map((module) => ({
      ...module,
      declarations: module.declarations.map(entryOf),
      actions: module.actions.map(({ part, idleUnless, statement }) => [part, idleUnless ?? null, ...store(statement)]),
    })),
    diagnostics,
    idleness,
  };
  writeFileSync(join(folder, INDEX), asciiJson(index));
  writeFileSync(join(folder, STATEMENTS), all);
  writeFileSync(join(folder, TEXTS), JSON.stringify(texts));
  writeFileSync(join(folder, TEMPLATES), JSON.stringify(templates ?? {}));
}

type Read = (from: number, to: number) => unknown;

class Stored<Node extends syntax.Statement> {
  private node: Node | undefined = undefined;

  constructor(
    private readonly read: Read,
    private readonly from: number,
    private readonly to: number,
  ) {}

  get statement(): Node {
    this.node ??= this.read(this.from, this.to) as Node;
    return this.node;
  }

  get start(): number {
    return this.statement.start;
  }

  get end(): number {
    return this.statement.end;
  }
}

class StoredAction extends Stored<syntax.Statement> implements Action {
  readonly part: number;
  readonly idleUnless: number | undefined;

  constructor(read: Read, [part, idleUnless, from, to]: ActionEntry) {
    super(read, from, to);
    this.part = part;
    this.idleUnless = idleUnless ?? undefined;
  }
}

/** A name that is known at once, and whose place is that of the stored node which `find` gives. */
class StoredName implements syntax.Identifier, syntax.StringLiteral {
  readonly kind = "string";

  constructor(
    readonly name: string,
    private readonly find: () => syntax.Range | undefined,
  ) {}

  get value(): string {
    return this.name;
  }

  get start(): number {
    return this.find()?.start ?? 0;
  }

  get end(): number {
    return this.find()?.end ?? 0;
  }
}

class StoredLet extends Stored<syntax.Let> implements syntax.Let {
  readonly kind = "let";
  readonly name: syntax.Identifier;

  constructor(read: Read, [, name, from, to]: NameEntry) {
    super(read, from, to);
    this.name = new StoredName(name, () => this.statement.name);
  }

  get parameters(): syntax.Let["parameters"] {
    return this.statement.parameters;
  }

  get value(): syntax.Expression {
    return this.statement.value;
  }
}

class StoredType extends Stored<syntax.TypeDeclaration> implements syntax.TypeDeclaration {
  readonly kind = "type";
  readonly name: syntax.Identifier;

  constructor(read: Read, [, name, from, to]: NameEntry) {
    super(read, from, to);
    this.name = new StoredName(name, () => this.statement.name);
  }

  get type(): syntax.TypeSyntax {
    return this.statement.type;
  }
}

class StoredOption extends Stored<syntax.OptionDeclaration> implements syntax.OptionDeclaration {
  readonly kind = "option";
  readonly path: syntax.StringLiteral[];

  constructor(read: Read, [, path, from, to]: OptionEntry) {
    super(read, from, to);
    this.path = path.map((key, index) => new StoredName(key, () => this.statement.path[index]));
  }

  get type(): syntax.TypeSyntax {
    return this.statement.type;
  }

  get default(): syntax.Expression | undefined {
    return this.statement.default;
  }

  get computed(): true | undefined {
    return this.statement.computed;
  }
}

function once<T>(load: () => T): () => T {
  let value: T | undefined;
  return () => {
    value ??= load();
    return value;
  };
}

export function readStoredBuiltins(folder: string): BuiltinModules {
  const { modules, diagnostics, idleness }: Index = JSON.parse(readFileSync(join(folder, INDEX), "latin1"));
  const all = readFileSync(join(folder, STATEMENTS));
  const read: Read = (from, to) => JSON.parse(all.toString("latin1", from, to));
  const declarationOf = (entry: syntax.Import | NameEntry | OptionEntry): Declaration => {
    if (!Array.isArray(entry)) return entry;
    if (entry[0] === "option") return new StoredOption(read, entry);
    return entry[0] === "let" ? new StoredLet(read, entry) : new StoredType(read, entry);
  };
  const tableIn = (file: string) =>
    once((): Record<string, string> => JSON.parse(readFileSync(join(folder, file), "utf8")));
  const [texts, templates] = [tableIn(TEXTS), tableIn(TEMPLATES)];
  return {
    modules: modules.map((module) => ({
      ...module,
      declarations: module.declarations.map(declarationOf),
      actions: module.actions.map((entry) => new StoredAction(read, entry)),
    })),
    diagnostics,
    idleness,
    get texts() {
      return texts();
    },
    get templates() {
      return templates();
    },
  };
}
