import { isUtf8 } from "node:buffer";
import { iniValueFault } from "../../compiler/escape/ini.ts";
import { escapeQuoted } from "../../compiler/escape/quoted.ts";
import { escapeSingleQuoted } from "../../compiler/escape/shell.ts";
import { escapeXmlExactly } from "../../compiler/escape/xml.ts";
import { escapeEnvironmentValue } from "../../generators/escape/environment-file.ts";
import type { Escape } from "../../generators/system/secret.ts";
import { Failure } from "../failure.ts";

type Refuse = (place: string, fault: string) => never;

function escapeText(text: string, step: Escape, refuse: Refuse): string {
  if (typeof step === "object") return text.split(step.replace).join(step.with);
  switch (step) {
    case "environment-file":
      return escapeEnvironmentValue(text);
    case "quoted":
      return escapeQuoted(text);
    case "shell":
      return text.includes("\0") ? refuse("a shell's word", "holds a NUL") : escapeSingleQuoted(text);
    case "xml":
      return escapeXmlExactly(text) ?? refuse("XML", "holds a control character");
    case "ini": {
      // As for a passphrase, the line break that ends a file is no part of the value.
      const line = text.replace(/\r?\n$/, "");
      const fault = iniValueFault(line);
      return fault ? refuse("an INI file", fault) : line;
    }
  }
}

/** A secret's value after each of its escapes in turn. */
export function escapedForms(reference: string, value: Buffer, steps: readonly Escape[]): string[] {
  const refuse: Refuse = (place, fault) => {
    throw new Failure(
      `the secret \`${reference}\` cannot be written into ${place}: it ${fault}`,
      "nothing was changed",
    );
  };
  if (!isUtf8(value)) refuse("text", "is not UTF-8");
  const forms: string[] = [];
  for (const step of steps) forms.push(escapeText(forms.at(-1) ?? value.toString(), step, refuse));
  return forms;
}
