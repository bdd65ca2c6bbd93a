import { isUtf8 } from "node:buffer";
import { accessSync, constants, readFileSync, statSync } from "node:fs";
import { warnOfUnsplitCommand } from "../command.ts";
import { type ManagedFile, secretText } from "../config/index.ts";
import type { Context } from "../context.ts";
import type { File } from "../system/index.ts";
import { checkedUnitNames } from "../systemd/names.ts";
import { hasControlCharacter, shown } from "../text.ts";
import { checkedAccess } from "./access.ts";
import { type Entry, fileEntry, linkEntry } from "./entry.ts";
import { isWithin } from "./form.ts";
import { contentOfFile, contentOfText, inlineLimits } from "./large-content.ts";

type FileMap = ["files"] | ["system", "files"];
type FileOption = [...FileMap, path: string];

/** How much more of its sources the system may hold. */
type Room = { bytes: number };

const CONTENT_FIELDS = ["text", "source", "secret", "link"] as const;

/** The files and links of `files` or of `system.files`. */
export function fileEntries(context: Context, ...map: FileMap): Entry[] {
  const room = { bytes: inlineLimits.sources };
  return context
    .keys(...map)
    .filter((path) => context.read(...map, path, "enable"))
    .flatMap((path) => entryAt(context, [...map, path], path, room) ?? []);
}

function entryAt(context: Context, option: FileOption, path: string, room: Room): Entry | undefined {
  const file = context.read(...option);
  const at = (field: string) => [...option, field];
  const given = CONTENT_FIELDS.filter((field) => file[field] !== null);
  if (given.length !== 1) {
    const found = given.length === 0 ? "has no contents" : `has ${given.map((field) => `\`${field}\``).join(" and ")}`;
    const help = "set exactly one of `text`, `source`, `secret` and `link`; `force null` drops one that a module sets";
    context.invalid(given.length === 0 ? option : given.map(at), `${shown(path)} ${found}`, help);
    return undefined;
  }

  // Packages need the first, and new block devices the second.
  const early = isWithin(path, "/etc/apt") || isWithin(path, "/etc/udev/rules.d");
  const triggers = {
    restart: checkedUnitNames(context, at("restart"), file.restart),
    reload: checkedUnitNames(context, at("reload"), file.reload),
    tasks: file.tasks,
  };
  if (file.link !== null) {
    checkLink(context, option, file.link);
    return linkEntry(option, path, file.link, { early, triggers });
  }
  if (file.validate.some((word) => word.includes("\0"))) context.invalid(at("validate"), "a word cannot hold a NUL");
  if (/^[^/]*\s|\s(-|%s)/.test(file.validate[0] ?? "")) {
    const help = "give the program, then each argument as an item of its own";
    context.invalid(at("validate"), `${shown(file.validate[0] ?? "")} is not the name of a program`, help);
  } else warnOfUnsplitCommand(context, at("validate"), file.validate);
  const namesFile = file.validate.length === 0 || file.validate.some((word) => word.includes("%s"));
  const validate = namesFile ? file.validate : [...file.validate, "%s"];
  const access = checkedAccess(context, option, file);
  return fileEntry(option, path, contentOf(context, option, file, room), { ...access, validate, early, triggers });
}

function checkLink(context: Context, option: FileOption, target: string): void {
  if (target === "" || hasControlCharacter(target)) {
    context.invalid([...option, "link"], `${shown(target)} cannot be the target of a link`);
  } else if (target === option.at(-1)) {
    context.invalid([...option, "link"], `${shown(target)} links to itself`);
  }
  for (const field of ["mode", "owner", "group", "validate"] as const) {
    if (context.isSet(...option, field)) context.invalid([...option, field], `a link takes no \`${field}\``);
  }
}

function readSource(source: string, room: Room): File["content"] {
  const stats = statSync(source);
  if (!stats.isFile())
    throw Object.assign(new Error(), { code: stats.isDirectory() ? "EISDIR" : "it is no regular file" });
  if (stats.size > Math.min(inlineLimits.each, room.bytes)) {
    accessSync(source, constants.R_OK);
    return contentOfFile(source, stats);
  }
  const bytes = readFileSync(source);
  room.bytes -= bytes.length;
  return isUtf8(bytes) && !bytes.includes(0) ? { text: bytes.toString() } : { base64: bytes.toString("base64") };
}

function contentOf(context: Context, option: FileOption, file: ManagedFile, room: Room): File["content"] {
  if (file.secret !== null) return secretText(file.secret);
  if (file.source === null) return contentOfText(file.text ?? "");
  try {
    return readSource(context.resolveFile(...option, "source"), room);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === undefined) throw error;
    const reason = { ENOENT: "there is no such file", EISDIR: "it is a directory" }[code] ?? code;
    const help = "a source is one file, named relative to the module that sets it";
    context.invalid([...option, "source"], `cannot read ${shown(file.source)}: ${reason}`, help);
    return { text: "" };
  }
}
