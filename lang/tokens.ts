import { createToken, type IToken, type ITokenConfig, Lexer, type TokenType } from "chevrotain";

/** Lines are worked out from offsets when a diagnostic needs them, so the lexer tracks none. */
function token(name: string, label: string, pattern: RegExp | string, rest: Partial<ITokenConfig> = {}): TokenType {
  return createToken({ name, label, pattern, line_breaks: false, ...rest });
}

function symbol(name: string, text: string, rest: Partial<ITokenConfig> = {}): TokenType {
  return token(name, `\`${text}\``, text, rest);
}

/** Any word. Keywords are contextual, so each of them is a name too. */
export const Name = token("Name", "a name", Lexer.NA);
export const Infix = token("Infix", "an operator", Lexer.NA);
export const Prefix = token("Prefix", "`!` or `-`", Lexer.NA);
export const StringOpen = token("StringOpen", "a string", Lexer.NA);
export const StringClose = token("StringClose", "the end of the string", Lexer.NA);
export const Text = token("Text", "text", Lexer.NA);

const keywords = new Map<string, TokenType>();

function keyword(word: string, ...categories: TokenType[]): TokenType {
  const type = token(`Keyword_${word}`, `\`${word}\``, Lexer.NA, { categories: [Name, ...categories] });
  keywords.set(word, type);
  return type;
}

export const Import = keyword("import");
export const As = keyword("as");
export const Option = keyword("option");
export const Computed = keyword("computed");
export const Type = keyword("type");
export const Let = keyword("let");
export const When = keyword("when");
export const Else = keyword("else");
export const For = keyword("for");
export const In = keyword("in", Infix);
export const Where = keyword("where");
export const Assert = keyword("assert");
export const Warn = keyword("warn");
export const If = keyword("if");
export const Then = keyword("then");
export const Fold = keyword("fold");
export const Force = keyword("force");
export const Default = keyword("default");
export const Priority = keyword("priority");
export const Before = keyword("before");
export const After = keyword("after");

export const Word = token("Word", "a name", /[A-Za-z_](?:[\w-]*\w)?/, { categories: [Name] });
const Space = token("Space", "white space", /[ \t\n]+/, { group: Lexer.SKIPPED });
const Comment = token("Comment", "a comment", /#[^\n]*/, { group: "comments" });
export const Numeral = token("Numeral", "a number", /\d+(?:\.\d+)?(?:%|[A-Za-z_]\w*)?/);
/** Any character that no other token takes. The parser reports it, with its cause. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: Chevrotain optimises a range, but not `[^]`
export const Stray = token("Stray", "a character", /[\u0000-\uffff]/);

export const LeftBrace = symbol("LeftBrace", "{", { push_mode: "code" });
export const RightBrace = symbol("RightBrace", "}", { pop_mode: true });
export const LeftBracket = symbol("LeftBracket", "[");
export const RightBracket = symbol("RightBracket", "]");
export const LeftParen = symbol("LeftParen", "(");
export const RightParen = symbol("RightParen", ")");
export const Comma = symbol("Comma", ",");
export const Colon = symbol("Colon", ":");
export const DotDot = symbol("DotDot", "..");
export const Dot = symbol("Dot", ".");
export const QuestionDot = symbol("QuestionDot", "?.");
export const Question = symbol("Question", "?");
export const Equals = symbol("Equals", "=");
export const Bar = symbol("Bar", "|");
const Operator = token("Operator", "an operator", /\?\?|\|\||&&|==|!=|<=|[+*/]/, { categories: [Infix] });
export const Less = symbol("Less", "<", { categories: [Infix] });
/** `>=` is this and `Equals`, so that `list<int>= []` parses. */
export const Greater = symbol("Greater", ">", { categories: [Infix] });
export const Minus = symbol("Minus", "-", { categories: [Infix, Prefix] });
const Not = symbol("Not", "!", { categories: [Prefix] });

/** A whole string that needs no decoding beyond dropping its quotes: the common case, as one token. */
export const PlainString = token("PlainString", "a string", /"[^"\\$\n]*"|'[^'\n]*'/);
export const RawBlock = token("RawBlock", "a string", /'''[\s\S]*?'''(?!')/);
export const UnclosedRaw = token("UnclosedRaw", "a string", /'''[\s\S]*/);
export const BlockOpen = symbol("BlockOpen", '"""', { push_mode: "block", categories: [StringOpen] });
const BlockClose = token("BlockClose", '`"""`', /"""(?!")/, { pop_mode: true, categories: [StringClose] });
const BlockText = token("BlockText", "text", /[^"\\$]+|["\\$]/, { categories: [Text] });
const LineOpen = symbol("LineOpen", '"', { push_mode: "line", categories: [StringOpen] });
const LineClose = symbol("LineClose", '"', { pop_mode: true, categories: [StringClose] });
const LineText = token("LineText", "text", /[^"\\$\n]+|[\\$]/, { categories: [Text] });
/** A line break inside `"…"`. It ends the string, so that the next line is read as code. */
export const LineBreak = symbol("LineBreak", "\n", { pop_mode: true });
export const Escape = token("Escape", "an escape", /\\u\{[0-9A-Fa-f]+\}|\\[^\n]/, { categories: [Text] });
export const Interpolate = symbol("Interpolate", "${", { push_mode: "code" });

const modes = {
  // biome-ignore format: grouped by kind; among those that start alike, the longer comes first
  code: [
    Space, Comment, Word, Numeral,
    RawBlock, UnclosedRaw, BlockOpen, PlainString, LineOpen,
    LeftBrace, RightBrace, LeftBracket, RightBracket, LeftParen, RightParen,
    Operator, Comma, Colon, DotDot, Dot, QuestionDot, Question, Equals, Bar, Less, Greater, Minus, Not,
    Stray,
  ],
  line: [LineClose, Interpolate, Escape, LineBreak, LineText],
  block: [BlockClose, Interpolate, Escape, BlockText],
};

const categories = [Name, Infix, Prefix, StringOpen, StringClose, Text];
export const vocabulary: TokenType[] = [
  ...new Set([...categories, ...keywords.values(), ...Object.values(modes).flat()]),
];

export function createLexer(options: { validate: boolean }): Lexer {
  return new Lexer(
    { modes, defaultMode: "code" },
    { positionTracking: "onlyOffset", skipValidations: !options.validate },
  );
}

/** A fleet's files repeat the same few words. One string for each saves memory, and is quicker as a key. */
const words = new Map<string, { image: string; type: TokenType }>();
const MOST_WORDS = 20_000;

/** Every character becomes part of a token. The lexer's one complaint, an extra `}`, is left to the parser. */
export function tokenize(lexer: Lexer, text: string): { tokens: IToken[]; comments: IToken[] } {
  const { tokens, groups } = lexer.tokenize(text);
  for (const found of tokens) {
    if (found.tokenType !== Word) continue;
    let word = words.get(found.image);
    if (!word) {
      // V8 keeps one copy of each property name, and compares two such strings by their addresses.
      const [image = found.image] = Object.keys({ [found.image]: true });
      word = { image, type: keywords.get(found.image) ?? Word };
      if (words.size < MOST_WORDS) words.set(word.image, word);
    }
    found.image = word.image;
    found.tokenType = word.type;
    found.tokenTypeIdx = word.type.tokenTypeIdx ?? 0;
  }
  return { tokens, comments: groups.comments ?? [] };
}

export function endOf(found: IToken): number {
  return found.startOffset + found.image.length;
}

/** How a token changes the depth of brackets and strings. */
export function depthChange({ tokenType }: IToken): number {
  if (openers.has(tokenType)) return 1;
  return closers.has(tokenType) ? -1 : 0;
}

const openers = new Set([LeftBrace, LeftBracket, LeftParen, Interpolate, LineOpen, BlockOpen]);
const closers = new Set([RightBrace, RightBracket, RightParen, LineClose, BlockClose, LineBreak]);
