/**
 * The one style. The writer chooses whether braces take one line or several, and where a long expression breaks.
 * All else follows from that: indentation, spaces, commas and blank lines.
 */

import { isCloser, isOpener, type Piece, piecesOf } from "./format-pieces.ts";
import { parse } from "./parse.ts";
import type { Statement, SyntaxFault } from "./syntax.ts";
import { createLexer, tokenize } from "./tokens.ts";

const INDENT = "  ";
const lexer = createLexer({ validate: false });

/** A pair of brackets that is open, or the file itself. */
interface Frame {
  opener: string;
  /** Each item, and the closing bracket, starts a line. */
  isTall: boolean;
  /** The level of the closing bracket. */
  level: number;
  /** The level of the line on which the present item started, and whether it was the first thing there. */
  itemLevel: number;
  itemLeads: boolean;
  /** An index holds one expression, and takes no comma. */
  holds: Piece["starts"] | "index";
}

/** Without its comma, a statement that starts with one of these words could be read as part of the one before. */
const CONTINUING = new Set(["else", "in", "as", "where", "then"]);
const JOINED_TO_PREVIOUS = new Set([":", "=", "?", ".."]);

function spansLines(pieces: readonly Piece[], from: number): boolean {
  const closer = pieces[from]?.partner;
  for (let index = from + 1, piece = pieces[index]; piece; piece = pieces[++index]) {
    if (piece.gap.length > 0 || piece.text.includes("\n")) return true;
    if (piece === closer) break;
  }
  return false;
}

function hasSpace(left: Piece, right: Piece): boolean {
  const isAngle = (piece: Piece): boolean => !piece.isOperator && (piece.text === "<" || piece.text === ">");
  if (right.text === ")" || right.text === "]" || left.text === "(" || left.text === "[") return false;
  if (left.text === "{") return right.text !== "}";
  if (left.comma) return true;
  if ([".", "?.", ".."].includes(left.text) || [".", "?.", "..", ":", "?"].includes(right.text)) return false;
  if (isAngle(right) || (isAngle(left) && left.text === "<")) return false;
  if (left.text === "!" || (left.text === "-" && !left.isOperator)) return false;
  return !(right.isPostfix && (right.text === "(" || right.text === "["));
}

/** Moves the lines of a block string to a level. They share their indentation, which is no part of the value. */
function reindent(text: string, level: number): string {
  const [first = "", ...lines] = text.split("\n");
  const last = lines.at(-1) ?? "";
  if (!/^("""|''')$/.test(first) || !/^[ \t]*("""|''')$/.test(last) || /\$\{[^}]*\n/.test(text)) return text;
  const body = lines.slice(0, -1);
  const leads = body.filter((line) => /[^ \t]/.test(line)).map((line) => line.search(/[^ \t]/));
  if (leads.length === 0 || body.some((line) => /^ *\t/.test(line))) return text;
  const [shared, margin] = [leads.reduce((a, b) => Math.min(a, b)), INDENT.repeat(level)];
  const moved = body.map((line) => (line.length > shared ? margin + line.slice(shared) : ""));
  return [first, ...moved, margin + last.trimStart()].join("\n");
}

class Printer {
  private readonly parts: string[] = [];
  private readonly frames: Frame[] = [
    { opener: "", isTall: true, level: -1, itemLevel: 0, itemLeads: true, holds: "statement" },
  ];
  /** The level of the line being written. */
  private level = 0;
  /** Of each `let` that starts a line. Its body goes under it. */
  private readonly letLevels = new Map<Piece | undefined, number>();

  constructor(private readonly pieces: readonly Piece[]) {}

  print(): string {
    for (const index of this.pieces.keys()) this.add(index);
    return this.parts.join("");
  }

  private add(index: number): void {
    const { pieces, frames } = this;
    const [previous, piece] = [pieces[index - 1], pieces[index] as Piece];
    const frame = frames.at(-1) as Frame;
    const closes = isCloser(piece) || piece.text === "";
    const isItem = !closes && this.startsItem(previous, piece, frame);
    if (previous && this.hasComma(previous, piece, frame)) this.parts.push(",");

    const mustBreak = frame.isTall && (closes || (isItem && frame.opener !== "[" && frame.opener !== "("));
    const breaks = mustBreak || (piece.gap.length > 0 && !this.joins(index, frame));
    if (breaks) {
      const hangs = !isItem && !closes && frame.itemLeads && frame.opener !== "(";
      const inner = this.letLevels.get(piece.binder) ?? (hangs ? frame.itemLevel : frame.level) + 1;
      if (piece.text === "let") this.letLevels.set(piece, inner);
      this.breakLine(previous, piece, inner, closes ? Math.max(0, frame.level) : inner, isItem || closes);
    } else if (previous && hasSpace(previous, piece)) this.parts.push(" ");
    if (isItem) Object.assign(frame, { itemLevel: this.level, itemLeads: breaks, holds: piece.starts ?? frame.holds });

    this.parts.push(reindent(piece.text, this.level + 1));
    if (isCloser(piece)) frames.pop();
    else if (isOpener(piece)) frames.push(this.open(index, frame));
  }

  private open(index: number, outer: Frame): Frame {
    const [{ text, partner, isPostfix }, first] = [this.pieces[index] as Piece, this.pieces[index + 1] as Piece];
    const isEmpty = first === partner && first.gap.every((part) => part === "\n");
    const isTall = !isEmpty && (text === "{" ? spansLines(this.pieces, index) : first.gap.length > 0);
    const level = first.starts === "statement" ? outer.itemLevel : this.level;
    return {
      opener: text,
      isTall,
      level,
      itemLevel: this.level,
      itemLeads: false,
      holds: isPostfix && text === "[" ? "index" : undefined,
    };
  }

  private startsItem(previous: Piece | undefined, piece: Piece, frame: Frame): boolean {
    if (piece.starts || !previous || isOpener(previous)) return true;
    if (frame.holds === "clause") return piece.text === "where";
    return previous.comma && (frame.opener === "[" || frame.opener === "(");
  }

  private hasComma(previous: Piece, next: Piece, { isTall, holds, opener }: Frame): boolean {
    if (next.starts === "statement" && !isOpener(previous)) {
      const isNeeded = previous.comma && (CONTINUING.has(next.text) || previous.isKeyword);
      return !isTall || isNeeded;
    }
    if (next.starts === "member") return !isOpener(previous);
    if (!isCloser(next) && next.text !== "") return previous.comma;
    return isTall && !isOpener(previous) && (holds ?? "member") === "member" && opener !== "(";
  }

  /** Whether a piece goes back to the line before it. */
  private joins(index: number, frame: Frame): boolean {
    const piece = this.pieces[index] as Piece;
    if (piece.gap.some((part) => part !== "\n")) return false;
    if (isCloser(piece)) return !frame.isTall;
    const opensBlock = piece.text === "{" && this.pieces[index + 1]?.starts === "statement";
    const isPostfix = piece.isPostfix && (piece.text === "(" || piece.text === "[");
    const followsDot = this.pieces[index - 1]?.text.match(/^\??\.$/);
    return Boolean(opensBlock || isPostfix || followsDot) || piece.isChained || JOINED_TO_PREVIOUS.has(piece.text);
  }

  /** Writes a piece's comments, and starts its line. One blank line may stay between items. */
  private breakLine(previous: Piece | undefined, piece: Piece, inner: number, level: number, spaced: boolean): void {
    const { parts } = this;
    let [breaks, isFirst] = [0, !previous || isOpener(previous)];
    const newLine = (at: number, mayBeBlank: boolean): void => {
      if (parts.length > 0) parts.push(mayBeBlank && spaced && breaks > 1 && !isFirst ? "\n\n" : "\n");
      if (at > 0) parts.push(INDENT.repeat(at));
      [breaks, isFirst] = [0, false];
    };
    for (const [index, part] of piece.gap.entries()) {
      if (part === "\n") breaks++;
      else {
        if (index === 0 && previous) parts.push(" ");
        else newLine(inner, true);
        parts.push(part.trimEnd());
      }
    }
    if (piece.text !== "" || parts.length > 0) newLine(level, !isCloser(piece) && piece.text !== "");
    this.level = level;
  }
}

/** What a file means, whatever its layout. */
export function meaningOf(statements: readonly Statement[]): string {
  const places = new Set(["start", "end", "at", "doc"]);
  return JSON.stringify(statements, (key, value: unknown) => (places.has(key) ? undefined : value));
}

/** The formatted text; or, of a file that does not parse, the faults. */
export function format(text: string): string | SyntaxFault[] {
  const { statements, faults } = parse(text);
  if (faults.length > 0) return faults;
  const result = new Printer(piecesOf(text, tokenize(lexer, text).tokens, statements)).print();
  const again = parse(result);
  if (again.faults.length === 0 && meaningOf(again.statements) === meaningOf(statements)) return result;
  const message = "formatting would change what this file means, so it is left as it is";
  return [{ code: "invalid", message, help: "this is a fault in hostc; please report it", start: 0, end: 0 }];
}
