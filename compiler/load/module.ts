import { Source } from "../../lang/source.ts";
import type { Import, Let, Range, Statement, SyntaxTree } from "../../lang/syntax.ts";
import { type Problem, place } from "../problem.ts";

const LONGEST_EXCERPT = 80;

let created = 0;

/** A call of `secret` that has been evaluated. */
export interface NamedSecret {
  reference: string;
  range: Range;
}

/** One parsed file. It is shared by every host that uses it. */
export class Module extends Source {
  readonly id = created++;
  readonly statements: readonly Statement[];
  readonly skipped: readonly Range[];
  /** Syntax errors, and imports that cannot be followed. */
  readonly problems: Problem[];
  readonly lets: ReadonlyMap<string, Let> | undefined;
  readonly declares: boolean;
  /** What each `import` refers to; those that failed are absent. Set by the loader. */
  imports: ReadonlyMap<Import, Module> | undefined = undefined;
  aliases: Map<string, Module> | undefined = undefined;
  hasFailedImport = false;
  private reachesFleet: boolean | undefined = undefined;
  private secrets: { seen: Set<string>; fresh: NamedSecret[] } | undefined = undefined;

  constructor(
    name: string,
    text: string | (() => string),
    tree: Omit<SyntaxTree, "comments">,
    /** The absolute folder against which its file names resolve. */
    readonly directory: string,
    readonly builtin: boolean,
    readonly mentionsFleet = typeof text !== "string" || text.includes("fleet"),
  ) {
    super(name, text);
    this.statements = tree.statements;
    this.skipped = tree.skipped;
    this.lets = letsOf(tree.statements);
    this.declares = tree.statements.some(({ kind }) => kind === "option" || kind === "type");
    this.problems = tree.faults.map(({ code, message, help, related, ...range }) => ({
      code,
      message,
      help,
      places: [place(this, range), ...(related ? [place(this, related, related.label)] : [])],
    }));
  }

  /** Whether it, or a module whose `let`s it uses, has the word in it. Most have not, and need no closer look. */
  get mayReadFleet(): boolean {
    if (this.reachesFleet === undefined) {
      // Modules that import each other find this answer while the real one is worked out.
      this.reachesFleet = true;
      this.reachesFleet = this.mentionsFleet || [...(this.aliases?.values() ?? [])].some((other) => other.mayReadFleet);
    }
    return this.reachesFleet;
  }

  noteSecret(reference: string, range: Range): void {
    this.secrets ??= { seen: new Set(), fresh: [] };
    const key = `${range.start} ${reference}`;
    if (!this.secrets.seen.has(key)) this.secrets.fresh.push({ reference, range });
    this.secrets.seen.add(key);
  }

  /** Those that have been noted since the last call. */
  takeSecrets(): NamedSecret[] {
    return this.secrets?.fresh.splice(0) ?? [];
  }

  /** A stretch of the text on one line, cut short for a message. */
  excerpt({ start, end }: Range): string {
    const text = this.text.slice(start, Math.min(end, start + LONGEST_EXCERPT)).replace(/\s+/g, " ");
    return end - start > LONGEST_EXCERPT ? `${text}…` : text;
  }

  /** Whether text that did not parse may have declared this name. */
  mayHide(name: string): boolean {
    return this.skipped.some(({ start, end }) => {
      const text = this.text.slice(start, end);
      return /\bimport\b/.test(text) || (/\b(?:let|option|type)\b/.test(text) && text.includes(name));
    });
  }

  /** Follows each `import` with `find`, which gives the module or what is wrong. */
  link(find: (file: string) => Module | Omit<Problem, "places">): void {
    const imports = new Map<Import, Module>();
    for (const statement of this.statements) {
      if (statement.kind !== "import") continue;
      const found = find(statement.file.value);
      if (found instanceof Module) {
        imports.set(statement, found);
        if (statement.alias) this.aliases = (this.aliases ?? new Map()).set(statement.alias.name, found);
      } else {
        this.problems.push({ ...found, places: [place(this, statement.file)] });
        this.hasFailedImport = true;
      }
    }
    this.imports = imports;
  }
}

/** A block's `let`s by name. Of two with one name, which the checker reports, the first stays. */
export function letsOf(statements: readonly Statement[]): Map<string, Let> | undefined {
  let lets: Map<string, Let> | undefined;
  for (const statement of statements) {
    if (statement.kind !== "let") continue;
    lets ??= new Map();
    if (!lets.has(statement.name.name)) lets.set(statement.name.name, statement);
  }
  return lets;
}
