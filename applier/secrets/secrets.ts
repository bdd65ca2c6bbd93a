import { escapeEnvironmentValue } from "../../generators/escape/environment-file.ts";
import type { SecretText } from "../../generators/system/index.ts";
import { Failure } from "../failure.ts";
import { fetchSecret, type SecretSource, type StandIn } from "./schemes.ts";

/** Resolves each reference at most once, and only when asked. Values stay in this process's memory. */
export class Secrets {
  private readonly fetched = new Map<string, Promise<Buffer>>();
  private readonly seen: string[] = [];

  constructor(private readonly source: SecretSource | StandIn) {}

  async resolve({ secret: parts }: SecretText, isNew = false): Promise<Buffer> {
    const pieces = parts.map(async (part) => {
      if (typeof part === "string") return Buffer.from(part);
      const value = await this.fetch(part.secret, isNew);
      return part.escape ? Buffer.from(escapeEnvironmentValue(value.toString())) : value;
    });
    return Buffer.concat(await Promise.all(pieces));
  }

  /** A value that is one line, such as a passphrase: the line break that ends a file is no part of it. */
  async resolveLine(text: SecretText, what: string, isNew = false): Promise<Buffer> {
    const value = (await this.resolve(text, isNew)).toString("latin1").replace(/\r?\n$/, "");
    if (value === "" || /[\n\r\0]/.test(value)) throw new Failure(`${what} must be one line of text, and not empty`);
    return Buffer.from(value, "latin1");
  }

  /** For the output of a program that was given a secret and may quote it. */
  redact(text: string): string {
    return this.seen.reduce((rest, line) => rest.replaceAll(line, "<secret>"), text);
  }

  private fetch(reference: string, isNew: boolean): Promise<Buffer> {
    const value =
      this.fetched.get(reference) ??
      fetchSecret(reference, this.source, isNew).then((bytes) => {
        this.seen.push(
          ...bytes
            .toString()
            .split(/\s*\n\s*/)
            .filter(Boolean),
        );
        this.seen.sort((a, b) => b.length - a.length);
        return bytes;
      });
    this.fetched.set(reference, value);
    return value;
  }
}
