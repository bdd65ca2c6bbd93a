/** `toJson`, `toYaml`, `toToml` and `toIni`. */

import { iniKeyFault, iniSectionFault, iniValueFault } from "../../escape/ini.ts";
import { escapeQuoted, escapeUnprintable } from "../../escape/quoted.ts";
import { stringifyJson, toJson } from "../../json.ts";
import { formatOptionPath } from "../../option-path.ts";
import { isList, isMap, type Secret, type Value } from "../../value.ts";
import * as libraries from "../libraries.cjs";
import { realize } from "../realize.ts";
import { DocumentWithSecrets, escapeSecret } from "../secret-text.ts";
import type { Site } from "../site.ts";
import type { Lazy } from "../table.ts";
import { concatenate } from "../text.ts";
import { type Contents, measureContents, Placeholders, replaceSecrets, withinLimit } from "./contents.ts";

interface Format {
  name: string;
  costPerNode: number;
  write(value: Value, site: Site): string;
  /** A pattern for what `write` may put around a word. */
  quote: string;
  /** A secret as it stands in the place of one string. */
  embed(secret: Secret, site: Site): Lazy[];
}

const inDoubleQuotes: Pick<Format, "quote" | "embed"> = {
  quote: '"?',
  embed: (secret) => ['"', escapeSecret(secret, "quoted", escapeQuoted), '"'],
};

export const JSON_FORMAT: Format = {
  ...inDoubleQuotes,
  name: "toJson",
  costPerNode: 2,
  write: (value) => stringifyJson(value),
};

export const YAML_FORMAT: Format = {
  ...inDoubleQuotes,
  name: "toYaml",
  costPerNode: 80,
  write(value) {
    const yaml = libraries.yaml();
    const plain = (part: Value): unknown => {
      if (isList(part)) return part.map(plain);
      if (isMap(part)) return new Map(Array.from(part, ([key, item]) => [plain(key), plain(item)]));
      // PyYAML refuses a tab in a line without quotes.
      const needsEscapes =
        typeof part === "string" && (escapeUnprintable(part) !== part || /^[^\n\t]*\t[^\n]*$/.test(part));
      return needsEscapes ? Object.assign(new yaml.Scalar(part), { type: yaml.Scalar.QUOTE_DOUBLE }) : toJson(part);
    };
    // Many readers still follow YAML 1.1, where a bare `no` or `on` is a bool.
    const options = { lineWidth: 0, aliasDuplicateObjects: false, compat: "yaml-1.1" };
    return escapeUnprintable(yaml.stringify(plain(value), options));
  },
};

export const TOML_FORMAT: Format = {
  ...inDoubleQuotes,
  name: "toToml",
  costPerNode: 20,
  write(value, site) {
    const plain = (part: Value, path: string[]): unknown => {
      if (isList(part)) {
        if (part.includes(null))
          site.fail("invalid", `TOML has no \`null\`, and \`${formatOptionPath(path)}\` lists one`);
        return part.map((item) => plain(item, path));
      }
      if (!isMap(part)) return toJson(part);
      const entries = [...part].filter(([, item]) => item !== null);
      return Object.fromEntries(entries.map(([key, item]) => [key, plain(item, [...path, key])]));
    };
    return libraries.toml().stringify(plain(value, []));
  },
};

function iniLines(path: string[], value: Value, site: Site): string[] {
  const [key = ""] = path.slice(-1);
  const refuse = (what: string, fault: string | undefined): void => {
    if (fault) site.fail("invalid", `INI cannot hold \`${formatOptionPath(path)}\`: ${what} ${fault}`);
  };
  refuse("its key", iniKeyFault(key));
  return (isList(value) ? value : [value])
    .filter((item) => item !== null)
    .map((item) => {
      if (isList(item) || isMap(item)) refuse("it", "is nested too deeply; a key takes a scalar or a list of them");
      const json = toJson(item);
      const text = typeof json === "object" ? JSON.stringify(json) : String(json);
      refuse("its value", iniValueFault(text));
      return `${key}=${text}\n`;
    });
}

export const INI_FORMAT: Format = {
  name: "toIni",
  costPerNode: 8,
  write(value, site) {
    const entries = isMap(value) ? [...value] : [];
    const loose = entries.flatMap(([key, item]) => (isMap(item) ? [] : iniLines([key], item, site)));
    const sections = entries.flatMap(([name, section]) => {
      if (!isMap(section)) return [];
      const fault = iniSectionFault(name);
      if (fault) site.fail("invalid", `INI cannot hold the section ${JSON.stringify(name)}: its name ${fault}`);
      return `[${name}]\n${[...section].flatMap(([key, item]) => iniLines([name, key], item, site)).join("")}`;
    });
    return [loose.join(""), ...sections].filter(Boolean).join("\n");
  },
  quote: "",
  embed(secret, site) {
    const fault = iniValueFault(secret.parts.map((part) => (typeof part === "string" ? part : "x")).join(""));
    if (fault) site.fail("invalid", `INI cannot hold a value that ${fault}`);
    return [escapeSecret(secret, "ini", (text) => text)];
  },
};

export function writeDocument(format: Format, lazy: Lazy, site: Site): string | Secret {
  return writeContents(format, measureContents(realize(lazy, site), site, format.costPerNode), site);
}

export function writeContents(format: Format, { value, hasSecrets }: Contents, site: Site): string | Secret {
  const write = (contents: Value): string => withinLimit(format.write(contents, site), site);
  if (!hasSecrets) return write(value);

  const placeholders = new Placeholders(stringifyJson(value));
  const pieces = placeholders
    .split(write(replaceSecrets(value, (secret) => placeholders.for(secret))), format.quote)
    .flatMap((piece) => (typeof piece === "string" ? piece : format.embed(piece, site)));
  return DocumentWithSecrets.of(concatenate(pieces, site), () => {
    site.warn(
      "type",
      `this \`${format.name}\` is used as a string, so it holds the references of its secrets and not their values`,
      "give it to an option of type `secret`, such as `files.PATH.secret`",
    );
    return write(replaceSecrets(value, (secret) => (secret instanceof DocumentWithSecrets ? secret.asText() : secret)));
  });
}
