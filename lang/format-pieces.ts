/** A file as the formatter sees it: a row of pieces, each with what the syntax tree says of its place. */

import { type IToken, tokenMatcher } from "chevrotain";
import type { Statement } from "./syntax.ts";
import * as t from "./tokens.ts";
import { walk } from "./walk.ts";

export interface Piece {
  /** A token, or a whole string. The end of the file is "". */
  text: string;
  /** The comments and line breaks before it, in order. */
  gap: string[];
  /** Whether a comma follows it. */
  comma: boolean;
  isKeyword: boolean;
  /** What starts here. A member is an entry or a field of a record. */
  starts: "statement" | "member" | "clause" | undefined;
  /** A binary operator, as against the `<` of a type or the `-` of a negative number. */
  isOperator: boolean;
  /** A call, an index or a type's argument opens here. */
  isPostfix: boolean;
  /** The `else` of a `when`, or the `when` after it. */
  isChained: boolean;
  /** For the start of a binding's body: its `let`. */
  binder: Piece | undefined;
  /** The other one of a pair of brackets. */
  partner?: Piece;
}

interface Roles {
  starts: Map<number, Piece["starts"]>;
  operators: Set<number>;
  /** The ends of what a postfix follows. */
  targets: Set<number>;
  /** The starts of the statements that are chained to an `else`. */
  chained: Set<number>;
  /** The starts of the names of computed fields. The member starts at the word before. */
  computed: Set<number>;
  /** The start of each binding's `let`, by that of its body. */
  binders: Map<number, number>;
}

function rolesOf(statements: readonly Statement[]): Roles {
  const roles: Roles = {
    starts: new Map(),
    operators: new Set(),
    targets: new Set(),
    chained: new Set(),
    computed: new Set(),
    binders: new Map(),
  };
  const mark = (items: readonly { start: number }[], role: Piece["starts"]): void => {
    for (const { start } of items) roles.starts.set(start, role);
  };
  mark(statements, "statement");
  walk(statements, (node) => {
    if (node.kind === "definition" && Array.isArray(node.value)) mark(node.value, "statement");
    else if (node.kind === "for") mark(node.body, "statement");
    else if (node.kind === "when") {
      mark(node.body, "statement");
      const [first] = node.otherwise ?? [];
      if (first?.end === node.end) roles.chained.add(first.start);
      else mark(node.otherwise ?? [], "statement");
    } else if (node.kind === "record") {
      mark("entries" in node ? node.entries.map(({ key }) => key) : node.fields, "member");
      for (const field of "fields" in node ? node.fields : []) if (field.computed) roles.computed.add(field.start);
    } else if (node.kind === "comprehension" || node.kind === "fold") mark(node.clauses, "clause");
    else if (node.kind === "binding") roles.binders.set(node.body.start, node.declaration.start);
    else if (node.kind === "binary") roles.operators.add(node.at);
    else if (node.kind === "access") roles.targets.add(node.target.end);
    else if (node.kind === "call") roles.targets.add(node.callee.end);
    else if (node.kind === "let") roles.targets.add(node.name.end);
    else if (node.kind === "named") roles.targets.add(node.start + node.name.length);
  });
  return roles;
}

/** The index of the last token of the string or `>=` that starts at `first`. */
function lastOf(tokens: readonly IToken[], first: number, roles: Roles): number {
  const token = tokens[first] as IToken;
  if (token.image === ">" && roles.operators.has(token.startOffset) && tokens[first + 1]?.tokenType === t.Equals)
    return first + 1;
  if (!tokenMatcher(token, t.StringOpen)) return first;
  let last = first;
  for (let depth = 1; depth > 0; ) depth += t.depthChange(tokens[++last] as IToken);
  return last;
}

/** For a text that parses without a fault. */
export function piecesOf(text: string, tokens: readonly IToken[], statements: readonly Statement[]): Piece[] {
  const roles = rolesOf(statements);
  const pieces: Piece[] = [];
  const open: Piece[] = [];
  const lets = new Map<number | undefined, Piece>();
  let done = 0;
  const add = (start: number, end: number, isKeyword: boolean): Piece => {
    const previous = pieces.at(-1);
    const piece: Piece = {
      text: text.slice(start, end),
      gap: text.slice(done, start).match(/#[^\n]*|\n/g) ?? [],
      comma: false,
      isKeyword,
      // `a.b = 1` in a record is held as two entries.
      starts: previous?.text === "." ? undefined : roles.starts.get(start),
      isOperator: roles.operators.has(start),
      isPostfix:
        roles.targets.has(done) ||
        previous?.text === "?." ||
        ((previous?.text === "priority" || previous?.text === "fold") && text[start] === "("),
      isChained: roles.chained.has(start),
      binder: lets.get(roles.binders.get(start)),
    };
    if (piece.text === "let") lets.set(start, piece);
    if (previous && roles.computed.has(start)) [previous.starts, piece.starts] = [piece.starts, undefined];
    if (piece.text === "else" && previous?.partner && !piece.starts)
      piece.isChained = isBlock(previous.partner, pieces);
    pieces.push(piece);
    done = end;
    return piece;
  };
  for (let index = 0; index < tokens.length; index++) {
    const token = tokens[index] as IToken;
    const previous = pieces.at(-1);
    if (token.tokenType === t.Comma && previous) {
      previous.comma = true;
      continue;
    }
    index = lastOf(tokens, index, roles);
    const isKeyword = token.tokenType !== t.Word && tokenMatcher(token, t.Name);
    const piece = add(token.startOffset, t.endOf(tokens[index] as IToken), isKeyword);
    if (isOpener(piece)) open.push(piece);
    else if (isCloser(piece)) {
      piece.partner = open.pop();
      if (piece.partner) piece.partner.partner = piece;
    }
  }
  add(text.length, text.length, false);
  return pieces;
}

function isBlock(opener: Piece, pieces: readonly Piece[]): boolean {
  return pieces[pieces.lastIndexOf(opener) + 1]?.starts === "statement";
}

export function isOpener({ text }: Piece): boolean {
  return text === "{" || text === "[" || text === "(";
}

export function isCloser({ text }: Piece): boolean {
  return text === "}" || text === "]" || text === ")";
}
