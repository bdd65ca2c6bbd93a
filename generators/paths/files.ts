import { type ManagedFile, secretText } from "../config/index.ts";
import type { Context } from "../context.ts";
import type { File } from "../system/index.ts";
import { hasControlCharacter, shown } from "../text.ts";
import { checkedAccess } from "./access.ts";
import { type Entry, fileEntry, linkEntry } from "./entry.ts";
import { contentOfText, inlineLimits, type Room, readSource } from "./large-content.ts";
import { checkValidator, type TriggerReader } from "./triggers.ts";

type FileMap = ["files"] | ["system", "files"];
type FileOption = [...FileMap, path: string];

const CONTENT_FIELDS = ["text", "source", "secret", "url", "link", "lines", "absent"] as const;

function isGiven(file: ManagedFile, field: (typeof CONTENT_FIELDS)[number]): boolean {
  return field === "lines" ? file.lines.length > 0 : field === "absent" ? file.absent : file[field] !== null;
}

/** The files, links and edits of `files` or of `system.files`. */
export function fileEntries(context: Context, triggers: TriggerReader, ...map: FileMap): Entry[] {
  const room = { bytes: inlineLimits.sources };
  return context
    .keys(...map)
    .filter((path) => context.read(...map, path, "enable"))
    .flatMap((path) => entryAt(context, [...map, path], path, { room, reader: triggers }) ?? []);
}

export function checkChecksum(
  context: Context,
  option: string[],
  { url, sha256 }: Pick<ManagedFile, "url" | "sha256">,
): void {
  if (url !== null && sha256 === null)
    context.invalid([...option, "url"], "a download needs a `sha256`", "`curl -fL URL | sha256sum` prints it");
  if (url === null && sha256 !== null)
    context.invalid([...option, "sha256"], "`sha256` checks a `url`, and there is none");
}

function entryAt(
  context: Context,
  option: FileOption,
  path: string,
  { room, reader }: { room: Room; reader: TriggerReader },
): Entry | undefined {
  const file = context.read(...option);
  const at = (field: string) => [...option, field];
  const given = CONTENT_FIELDS.filter((field) => isGiven(file, field));
  if (given.length !== 1) {
    const found = given.length === 0 ? "has no contents" : `has ${given.map((field) => `\`${field}\``).join(" and ")}`;
    const help =
      "set exactly one of `text`, `source`, `secret`, `url`, `link`, `lines` and `absent`; `force null` drops one that a module sets";
    context.invalid(given.length === 0 ? option : given.map(at), `${shown(path)} ${found}`, help);
    return undefined;
  }
  checkChecksum(context, option, file);
  if (file.once && (file.absent || file.lines.length > 0))
    context.invalid(at("once"), `\`once\` does not go with \`${given[0]}\``);

  const leaf = { early: file.beforePackages, triggers: reader.read(option, file) };
  const once = file.once && { once: file.once };
  if (file.absent) {
    refuseAccess(context, option, "an absent file");
    return { kind: "edit", option, resource: { kind: "absent", path, ...leaf } };
  }
  if (file.link !== null) {
    checkLink(context, option, file.link);
    return linkEntry(option, path, file.link, { ...leaf, ...once });
  }
  checkValidator(context, at("validate"), file.validate);
  const namesFile = file.validate.length === 0 || file.validate.some((word) => word.includes("%s"));
  const validate = namesFile ? file.validate : [...file.validate, "%s"];
  const written = { ...checkedAccess(context, option, file), validate, ...leaf };
  if (file.lines.length === 0)
    return fileEntry(option, path, contentOf(context, option, file, room), { ...written, ...once });
  for (const line of file.lines.filter((each) => !/^[^\n\0]+$/.test(each)))
    context.invalid(at("lines"), `${shown(line)} is not one line of text`, "give each line as an item of its own");
  return { kind: "edit", option, resource: { kind: "lines", path, lines: file.lines, ...written } };
}

function refuseAccess(context: Context, option: FileOption, subject: string): void {
  for (const field of ["mode", "owner", "group", "validate"] as const) {
    if (context.isSet(...option, field)) context.invalid([...option, field], `${subject} takes no \`${field}\``);
  }
}

function checkLink(context: Context, option: FileOption, target: string): void {
  if (target === "" || hasControlCharacter(target)) {
    context.invalid([...option, "link"], `${shown(target)} cannot be the target of a link`);
  } else if (target === option.at(-1)) {
    context.invalid([...option, "link"], `${shown(target)} links to itself`);
  }
  refuseAccess(context, option, "a link");
}

function contentOf(context: Context, option: FileOption, file: ManagedFile, room: Room): File["content"] {
  if (file.secret !== null) return secretText(file.secret);
  if (file.url !== null) return { sha256: file.sha256 ?? "", url: file.url };
  if (file.source === null) return contentOfText(file.text ?? "");
  try {
    return readSource(context.resolveFile(...option, "source"), room);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === undefined) throw error;
    const reason = { ENOENT: "there is no such file", EISDIR: "it is a directory" }[code] ?? code;
    const help = "a source is one file, named relative to the module that sets it; `directories` takes a folder";
    context.invalid([...option, "source"], `cannot read ${shown(file.source)}: ${reason}`, help);
    return { text: "" };
  }
}
