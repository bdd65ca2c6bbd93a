/** The functions of text that take secrets too. Templates have them as helpers. */

import { escapeSingleQuoted, quote } from "../escape/shell.ts";
import { escapeXml } from "../escape/xml.ts";
import { Secret } from "../value.ts";
import { COST } from "./budget.ts";
import { deriveText, escapeSecret } from "./secret-text.ts";
import type { Site } from "./site.ts";
import type { Lazy } from "./table.ts";
import { concatenate } from "./text.ts";

/** `slowness` is how many passes over the text the conversion is worth. */
export function convertText(text: string, convert: (text: string) => string, slowness: number, site: Site): string {
  site.spend(text.length * COST.character * slowness);
  const result = convert(text);
  site.allowLength(result.length);
  return site.allowBytes(result);
}

function escaping(plain: (text: string) => string, secret: (text: Secret) => Lazy[]) {
  return (value: Lazy, site: Site): string | Secret =>
    deriveText([value], ([text = null]) => {
      if (text instanceof Secret) return concatenate(secret(text), site);
      return typeof text === "string" ? convertText(text, plain, 17, site) : site.mistyped("a string", text);
    });
}

export const quoteText = escaping(quote, (text) => ["'", escapeSecret(text, "shell", escapeSingleQuoted), "'"]);
export const xmlText = escaping(escapeXml, (text) => [escapeSecret(text, "xml", escapeXml)]);

function replaceIn(text: string, from: string, to: string | Secret, site: Site): string | Secret {
  site.spend(text.length * COST.character);
  let count = 0;
  for (let at = text.indexOf(from); at >= 0; at = text.indexOf(from, at + from.length)) {
    if (++count % 1024 === 0) site.spend(1024);
  }
  if (typeof to === "string") {
    site.allowLength(text.length + count * (to.length - from.length));
    return site.allowBytes(text.split(from).join(to));
  }
  site.allowItems(count);
  return concatenate(
    text.split(from).flatMap((piece, index) => (index === 0 ? piece : [to, piece])),
    site,
  );
}

/** A secret within a longer text is left as it is, so that filling in one mark after another cannot damage a password. */
export function replaceText(subject: Lazy, from: string, replacement: Lazy, site: Site): string | Secret {
  if (from === "") site.fail("invalid", "`replace` cannot look for an empty string");
  return deriveText([subject, replacement], ([text = null, to = null]) => {
    if (typeof to !== "string" && !(to instanceof Secret)) return site.mistyped("a string", to);
    if (typeof text === "string") return replaceIn(text, from, to, site);
    if (!(text instanceof Secret)) return site.mistyped("a string", text);
    if (text.parts.length > 1) {
      const pieces = text.parts.map((part) =>
        typeof part === "string" ? replaceIn(part, from, to, site) : new Secret([part]),
      );
      return concatenate(pieces, site);
    }
    if (typeof to !== "string") return site.fail("invalid", "`replace` cannot put one secret inside another");
    return escapeSecret(text, { replace: from, with: to }, (part) => part);
  });
}
