// The TypeScript type of a host's config, from the declarations of the built-in modules.
import type { BuiltinModules } from "../compiler/index.ts";
import type { OptionDeclaration, TypeSyntax } from "../lang/syntax.ts";

/** The forms that `plainData` gives. */
const basicTypes = new Map(
  Object.entries({
    bool: "boolean",
    int: "number",
    float: "number",
    port: "number",
    size: "number",
    duration: "number",
    percent: "`${number}%`",
    string: "string",
    path: "string",
    lines: "string",
    secret: "SecretValue",
    any: "unknown",
  }),
);

function documented(doc: string | undefined, code: string): string {
  return doc ? `/** ${doc.replaceAll("\n", " ").replaceAll("*/", "*\\/")} */\n${code}` : code;
}

function printRecord(fields: { name: string; type: string; doc?: string | undefined }[]): string {
  const body = fields.map(({ name, type, doc }) => documented(doc, `${JSON.stringify(name)}: ${type};`)).join("\n");
  return `{\n${body.replace(/^/gm, "  ")}\n}`;
}

function printType(type: TypeSyntax): string {
  switch (type.kind) {
    case "string":
      return JSON.stringify(type.value);
    case "nullable":
      return `${printType(type.inner)} | null`;
    case "union":
      return [...new Set(type.members.map(printType))].join(" | ");
    case "record":
      return printRecord(type.fields.map((field) => ({ ...field, type: printType(field.type) })));
    case "named": {
      // `null`, and the modules' own types, keep their names.
      if (!type.argument) return basicTypes.get(type.name) ?? type.name;
      const item = printType(type.argument);
      return type.name === "map" ? `{ [key: string]: ${item} }` : `(${item})[]`;
    }
  }
}

/** `options` have the same first `depth` keys. */
function printGroup(options: OptionDeclaration[], depth: number): string {
  const names = new Set(options.flatMap(({ path }) => path[depth]?.value ?? []));
  return printRecord(
    [...names].map((name) => {
      const within = options.filter(({ path }) => path[depth]?.value === name);
      const option = within.find(({ path }) => path.length === depth + 1);
      return { name, type: option ? printType(option.type) : printGroup(within, depth + 1), doc: option?.doc };
    }),
  );
}

export function printConfigType({ modules }: BuiltinModules): string {
  const declarations = modules.flatMap((module) => module.declarations);
  const types = declarations.filter((each) => each.kind === "type");
  const options = declarations.filter((each) => each.kind === "option");
  const parts = [
    '// The build writes this file from modules/. Do not edit it.\nimport type { SecretValue } from "./plain-data.ts";',
    ...types.map(({ name, type, doc }) => documented(doc, `export type ${name.name} = ${printType(type)};`)),
    `export type Config = ${printGroup(options, 0)};`,
  ];
  return `${parts.join("\n\n")}\n`;
}
