import { existsSync } from "node:fs";
import type { SecretText } from "../../generators/system/index.ts";
import { Failure } from "../failure.ts";
import { escapedForms } from "./escape.ts";
import { generatedFile, generatedPrefix, newValue, saveGenerated } from "./generated.ts";
import { fetchSecret, type StandIn } from "./schemes.ts";
import type { Ask, SecretSource } from "./source.ts";

const neverAsk: Ask = () => Promise.reject(new Error("nobody may be asked"));

function lineOf(bytes: Buffer, what: string): Buffer {
  const value = bytes.toString("latin1").replace(/\r?\n$/, "");
  if (value === "" || /[\n\r\0]/.test(value)) throw new Failure(`${what} must be one line of text, and not empty`);
  return Buffer.from(value, "latin1");
}

/** Resolves each reference at most once, and only when asked. Values stay in this process's memory. */
export class Secrets {
  private readonly fetched = new Map<string, Promise<Buffer>>();
  /** Those that were tried without asking. One that failed there may still be had by asking. */
  private readonly tried = new Map<string, Promise<Buffer>>();
  /** Each line of each value, as it is and in each form that it was escaped to. */
  private readonly seen = new Set<string>();
  /** Generated secrets that have no file yet, by name; then the writing of that file. */
  private readonly invented = new Map<string, { value: Buffer; saving?: Promise<string> }>();

  constructor(private readonly source: SecretSource | StandIn) {}

  resolve({ secret: parts }: SecretText, isNew = false): Promise<Buffer> {
    return this.joined(parts, (reference) => this.fetch(reference, isNew));
  }

  /** A value that is one line, such as a passphrase: the line break that ends a file is no part of it. */
  async resolveLine(text: SecretText, what: string, isNew = false): Promise<Buffer> {
    return lineOf(await this.resolve(text, isNew), what);
  }

  /** Like `resolveLine`, for a check that can be left out: it asks nothing, and gives null for what it cannot have. */
  async lineAtHand({ secret: parts }: SecretText): Promise<Buffer | null> {
    try {
      return lineOf(await this.joined(parts, (reference) => this.fetchQuietly(reference)), "a passphrase");
    } catch (error) {
      if (error instanceof Failure) return null;
      throw error;
    }
  }

  /** Gives a generated secret a value if it has no file, and answers whether that is so. Nothing is written yet. */
  invent(name: string): boolean {
    const { source } = this;
    if ("standIn" in source || existsSync(generatedFile(name, source.folder))) return false;
    if (this.invented.has(name)) return true;
    const value = newValue();
    this.invented.set(name, { value });
    this.fetched.set(generatedPrefix + name, Promise.resolve(value));
    this.remember(value.toString());
    return true;
  }

  /** Has to come before any of these values reaches a host. */
  async saveInvented(names: Iterable<string>, onProgress: (message: string) => void): Promise<void> {
    const { source } = this;
    for (const name of names) {
      const entry = this.invented.get(name);
      if (!entry || "standIn" in source) continue;
      const isFirst = !entry.saving;
      entry.saving ??= saveGenerated(generatedFile(name, source.folder), entry.value, source.ask);
      const message = await entry.saving;
      if (isFirst) onProgress(message);
    }
  }

  /** For the output of a program that was given a secret and may quote it. */
  redact(text: string): string {
    const longestFirst = [...this.seen].sort((a, b) => b.length - a.length);
    const pieces = longestFirst.reduce((rest, line) => rest.flatMap((piece) => piece.split(line)), [text]);
    return pieces.join("<secret>");
  }

  private async joined(parts: SecretText["secret"], fetch: (reference: string) => Promise<Buffer>): Promise<Buffer> {
    const pieces = parts.map(async (part) => {
      if (typeof part === "string") return Buffer.from(part);
      const value = await fetch(part.secret);
      if (!part.escape) return value;
      const forms = escapedForms(part.secret, value, [part.escape].flat());
      for (const form of forms) this.remember(form);
      return Buffer.from(forms.at(-1) ?? value);
    });
    return Buffer.concat(await Promise.all(pieces));
  }

  private remember(text: string): void {
    for (const line of text.split("\n")) if (line.trim()) this.seen.add(line.trim());
  }

  private fetch(reference: string, isNew: boolean): Promise<Buffer> {
    const value = this.fetched.get(reference) ?? this.load(reference, this.source, isNew);
    this.fetched.set(reference, value);
    return value;
  }

  private async fetchQuietly(reference: string): Promise<Buffer> {
    const { source } = this;
    if ("standIn" in source || this.fetched.has(reference)) return this.fetch(reference, false);
    // 1Password asks in a window of its own, and cannot be told not to.
    if (source.lendTerminal && reference.startsWith("op:")) throw new Failure("`op` may ask");
    const value = this.tried.get(reference) ?? this.load(reference, { folder: source.folder, ask: neverAsk }, false);
    this.tried.set(reference, value);
    await value;
    if (!this.fetched.has(reference)) this.fetched.set(reference, value);
    return value;
  }

  private async load(reference: string, source: SecretSource | StandIn, isNew: boolean): Promise<Buffer> {
    const bytes = await fetchSecret(reference, source, isNew);
    this.remember(bytes.toString());
    return bytes;
  }
}
