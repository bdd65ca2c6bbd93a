/** What the functions that write a whole document share: measuring its contents, and keeping the places of secrets. */

import { MAX_STRING_BYTES } from "../../../lang/limits.ts";
import { isList, isMap, Secret, type Value } from "../../value.ts";
import type { Site } from "../site.ts";

export interface Contents {
  value: Value;
  hasSecrets: boolean;
}

/** Looks through a value that is about to become one string, refusing it as soon as it is sure to be too long. */
export function measureContents(value: Value, site: Site, costPerNode: number): Contents {
  const contents = { value, hasSecrets: false };
  let length = 0;
  const measure = (part: Value): void => {
    site.spend(costPerNode);
    length += typeof part === "string" ? part.length : 1;
    if (length > MAX_STRING_BYTES) site.allowLength(length);
    if (isList(part)) part.forEach(measure);
    else if (isMap(part)) [...part].flat().forEach(measure);
    else if (part instanceof Secret) contents.hasSecrets = true;
  };
  measure(value);
  return contents;
}

export function replaceSecrets(value: Value, replace: (secret: Secret) => Value): Value {
  if (isList(value)) return value.map((item) => replaceSecrets(item, replace));
  if (isMap(value)) return new Map(Array.from(value, ([key, item]) => [key, replaceSecrets(item, replace)]));
  return value instanceof Secret ? replace(value) : value;
}

export function withinLimit(text: string, site: Site): string {
  site.allowLength(text.length);
  return site.allowBytes(text);
}

/** Stand-ins for secrets, for a writer that takes only text. They are letters and digits, which no format escapes. */
export class Placeholders {
  private readonly secrets: Secret[] = [];
  private readonly mark: string;

  /** `others` is all other text that the writer will see. */
  constructor(others: string) {
    let number = 0;
    const taken = new Set(others.match(/(?<=Secret)\d+(?=x)/g));
    while (taken.has(String(number))) number++;
    this.mark = `Secret${number}x`;
  }

  for(secret: Secret): string {
    return `${this.mark}${this.secrets.push(secret) - 1}x`;
  }

  /** The pieces of a written text, with the secrets back in their places. `quote` may stand around a placeholder. */
  split(text: string, quote = ""): (string | Secret)[] {
    const pieces = text.split(new RegExp(`${quote}${this.mark}(\\d+)x${quote}`));
    return pieces.map((piece, index) => (index % 2 === 0 ? piece : (this.secrets[Number(piece)] ?? "")));
  }
}
