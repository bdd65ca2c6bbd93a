import type { Context } from "../context.ts";
import type { Archive } from "../system/index.ts";
import { shown } from "../text.ts";
import { checkedAccess } from "./access.ts";
import type { Entry } from "./entry.ts";
import { checkChecksum } from "./files.ts";
import { type Copy, folderEntries } from "./folder.ts";
import { inlineLimits, type Room } from "./large-content.ts";
import type { TriggerReader } from "./triggers.ts";

const FOR_CONTENTS = ["restart", "reload", "tasks", "validateInPlace"] as const;

function sourceEntries(context: Context, copy: Copy, room: Room): Entry[] {
  const option = ["directories", copy.path, "source"] as const;
  try {
    return folderEntries(context.resolveFile(...option), copy, [...option], room);
  } catch (error) {
    const { code, path = "" } = error as NodeJS.ErrnoException;
    if (code === undefined) throw error;
    const reason = { ENOENT: "there is no such folder", ENOTDIR: "it is no folder" }[code] ?? code;
    context.invalid(
      option,
      `cannot read ${shown(path)}: ${reason}`,
      "name a folder, relative to the module that sets it",
    );
    return [];
  }
}

/** The declared directories, with what their sources hold. A path that is declared by itself wins over a source's. */
export function directoryEntries(context: Context, reader: TriggerReader): { entries: Entry[]; archives: Archive[] } {
  const archives: Archive[] = [];
  const room = { bytes: inlineLimits.sources };
  const all = context.keys("directories");
  const entries = all.flatMap((path): Entry[] => {
    const option = ["directories", path];
    const directory = context.read("directories", path);
    const { source, url, sha256, strip } = directory;
    const access = checkedAccess(context, option, directory);
    const stated = {
      mode: context.isSet("directories", path, "mode"),
      owner: context.isSet("directories", path, "owner"),
    };
    const own: Entry = { kind: "directory", option, resource: { path, ...access, stated } };
    checkChecksum(context, option, directory);
    if (strip > 0 && url === null) context.invalid([...option, "strip"], "`strip` is for an archive's `url`");
    if (source === null && url === null) {
      for (const field of FOR_CONTENTS.filter((each) => directory[each].length > 0))
        context.invalid(
          [...option, field],
          `\`${field}\` follows the files of a \`source\` or \`url\`, and there is neither`,
        );
      return [own];
    }
    if (source !== null && url !== null)
      context.invalid(
        [
          [...option, "source"],
          [...option, "url"],
        ],
        `${shown(path)} has \`source\` and \`url\``,
        "keep one",
      );
    const except = [...context.keys("files"), ...all].filter((other) => other.startsWith(`${path}/`));
    const copy = { path, owner: access.owner, group: access.group, triggers: reader.read(option, directory), except };
    if (url !== null) archives.push({ ...copy, url, sha256: sha256 ?? "", strip });
    return url === null ? [own, ...sourceEntries(context, copy, room)] : [own];
  });
  return { entries, archives };
}
