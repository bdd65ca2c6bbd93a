/** The syntax tree. Nodes are plain JSON, and locate themselves by offsets into the decoded text. */

import type { Code } from "./diagnostic.ts";

export interface Range {
  start: number;
  end: number;
}

export interface Identifier extends Range {
  name: string;
}

export interface StringLiteral extends Range {
  kind: "string";
  value: string;
}

export interface Interpolation extends Range {
  kind: "interpolation";
  parts: (string | Expression)[];
}

/** One step of a path. A bare name is held as the string that it spells. */
export type Key = StringLiteral | Interpolation;

export interface NumberLiteral extends Range {
  kind: "number";
  unit: "int" | "float" | "size" | "duration" | "percent";
  /** Bytes for a size, seconds for a duration. */
  value: number;
}

/** One `key = value` between braces. `a.b = 1` is held as `a = { b = 1 }`. */
export interface Entry {
  key: Key;
  value: Expression;
}

/** `for value in collection` or `for key, value in collection`, perhaps with a `where`. */
export interface Clause extends Range {
  key?: Identifier;
  value: Identifier;
  collection: Expression;
  where?: Expression;
}

export type Arithmetic = "+" | "-" | "*" | "/";
export type Ordering = "<" | "<=" | ">" | ">=";
export type Operator = Arithmetic | Ordering | "??" | "||" | "&&" | "==" | "!=" | "in";

export interface Binary extends Range {
  kind: "binary";
  operator: Operator;
  /** The operator's offset, which tells this node from the others that start where it does. */
  at: number;
  left: Expression;
  right: Expression;
}

/** `target.name`, `target."name"` or `target[key]`. */
export interface Access extends Range {
  kind: "access";
  target: Expression;
  key: Expression;
  /** `here` on a `?.` step; `earlier` on the steps after one, which pass its `null` along. */
  optional?: "here" | "earlier";
}

export interface Name extends Identifier {
  kind: "name";
}

export interface Call extends Range {
  kind: "call";
  callee: Expression;
  args: Expression[];
}

export interface RecordLiteral extends Range {
  kind: "record";
  entries: Entry[];
}

export interface Comprehension extends Range {
  kind: "comprehension";
  item: Expression;
  clauses: Clause[];
}

/** `item where condition` in a list, which has the item only if the condition holds. */
export interface ConditionalItem extends Range {
  kind: "where";
  item: Expression;
  condition: Expression;
}

export interface ListLiteral extends Range {
  kind: "list";
  items: (Expression | ConditionalItem)[];
}

/** `let name = value in body`. */
export interface Binding extends Range {
  kind: "binding";
  declaration: Let;
  body: Expression;
}

/** `fold(name = initial, step for …)`. In `step`, the name is the result so far. */
export interface Fold extends Range {
  kind: "fold";
  name: Identifier;
  type?: TypeSyntax;
  initial: Expression;
  step: Expression;
  clauses: Clause[];
}

export type Expression =
  | StringLiteral
  | Interpolation
  | NumberLiteral
  | Name
  | Binary
  | Access
  | Call
  | RecordLiteral
  | Comprehension
  | ListLiteral
  | Binding
  | Fold
  | (Range & { kind: "constant"; value: boolean | null })
  | (Range & { kind: "unary"; operator: "!" | "-"; operand: Expression })
  | (Range & { kind: "if"; condition: Expression; whenTrue: Expression; whenFalse: Expression });

export interface FieldSyntax extends Identifier {
  computed?: true;
  type: TypeSyntax;
  default?: Expression;
  doc?: string;
}

export interface NamedTypeSyntax extends Identifier {
  kind: "named";
  /** The `T` of `list<T>`. */
  argument?: TypeSyntax;
  /** The bounds of `int(1..10)`. */
  bounds?: { min?: number; max?: number };
  /** The regular expression of `string("…")`. */
  pattern?: StringLiteral;
}

export type TypeSyntax =
  | NamedTypeSyntax
  | StringLiteral
  | (Range & { kind: "record"; fields: FieldSyntax[] })
  | (Range & { kind: "nullable"; inner: TypeSyntax })
  | (Range & { kind: "union"; members: TypeSyntax[] });

export interface Import extends Range {
  kind: "import";
  file: StringLiteral;
  alias?: Identifier;
}

export interface OptionDeclaration extends Range {
  kind: "option";
  computed?: true;
  path: StringLiteral[];
  type: TypeSyntax;
  default?: Expression;
  doc?: string;
}

export interface TypeDeclaration extends Range {
  kind: "type";
  name: Identifier;
  type: TypeSyntax;
  doc?: string;
}

export interface Parameter extends Identifier {
  type: TypeSyntax;
}

export interface Let extends Range {
  kind: "let";
  name: Identifier;
  /** Present on a function. */
  parameters?: Parameter[];
  value: Expression;
}

export interface Modifiers {
  priority?: "force" | "default" | Expression;
  order?: "before" | "after";
}

export interface Definition extends Range {
  kind: "definition";
  path: Key[];
  modifiers?: Modifiers;
  /** The statements of a block, or else an expression. */
  value: Statement[] | Expression;
}

export interface When extends Range {
  kind: "when";
  condition: Expression;
  body: Statement[];
  otherwise?: Statement[];
}

export interface For extends Range {
  kind: "for";
  clause: Clause;
  body: Statement[];
}

export interface Assertion extends Range {
  kind: "assert" | "warn";
  condition: Expression;
  message: Expression;
}

export type Statement = Import | OptionDeclaration | TypeDeclaration | Let | Definition | When | For | Assertion;

export interface SyntaxFault extends Range {
  code: Code;
  message: string;
  help?: string;
  related?: Range & { label: string };
}

export interface SyntaxTree {
  /** The statements that parsed. */
  statements: Statement[];
  comments: Range[];
  faults: SyntaxFault[];
  /** What was skipped because of the faults. Later stages keep quiet about names that it may have declared. */
  skipped: Range[];
}

function partsOfClause({ collection, where }: Clause): Expression[] {
  return where ? [collection, where] : [collection];
}

/** The expressions directly inside an expression. */
export function childrenOf(node: Expression): Expression[] {
  switch (node.kind) {
    case "interpolation":
      return node.parts.filter((part) => typeof part !== "string");
    case "binary":
      return [node.left, node.right];
    case "access":
      return [node.target, node.key];
    case "call":
      return [node.callee, ...node.args];
    case "record":
      return node.entries.flatMap((entry) => [entry.key, entry.value]);
    case "comprehension":
      return [...node.clauses.flatMap(partsOfClause), node.item];
    case "fold":
      return [node.initial, ...node.clauses.flatMap(partsOfClause), node.step];
    case "binding":
      return [node.declaration.value, node.body];
    case "list":
      return node.items.flatMap((item) => (item.kind === "where" ? [item.condition, item.item] : item));
    case "unary":
      return [node.operand];
    case "if":
      return [node.condition, node.whenTrue, node.whenFalse];
    default:
      return [];
  }
}
