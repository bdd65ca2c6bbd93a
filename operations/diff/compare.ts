// What differs between two systems, in the form of a plan's changes. Pure.
import type { Change } from "../../applier/plan/plan.ts";
import { outlineOf, unifiedDiff } from "../../applier/resources/paths/diff.ts";
import { type File, SecretText, type System } from "../../generators/system/index.ts";

/** `text` is shown as a diff, and `fields` one by one. */
interface Thing {
  kind: string;
  name: string;
  fields: object;
  text?: string;
}

function named<T extends { name: string }>(kind: string, list: readonly T[]): Thing[] {
  return list.map(({ name, ...fields }) => ({ kind, name, fields }));
}

function atPaths<T extends { path: string }>(kind: string, list: readonly T[] = []): Thing[] {
  return list.map(({ path, ...fields }) => ({ kind, name: path, fields }));
}

function fileOf({ path, content, ...fields }: File): Thing {
  const text = "text" in content ? content.text : "secret" in content ? outlineOf(content) : undefined;
  const rest = "text" in content ? {} : "base64" in content ? { content: { secret: [content.base64] } } : { content };
  return { kind: "file", name: path, fields: { ...fields, ...rest }, text };
}

const bare = (kind: string, names: readonly string[] = []): Thing[] =>
  names.map((name) => ({ kind, name, fields: {} }));
const single = (name: string, fields: object | null | undefined): Thing[] =>
  fields ? [{ kind: "settings", name, fields }] : [];

/** A part that is added to `System` has to be named here. */
const parts: { [Part in keyof Required<System>]: (system: System) => Thing[] } = {
  format: () => [],
  // These put nothing on a host.
  preconditions: () => [],
  locked: () => [],
  deferred: () => [],
  host: ({ host: { firstStem: _, formerStems: __, ...host } }) => single("host", host),
  disks: ({ disks }) => named("disk", disks),
  luks: ({ luks }) => named("LUKS volume", luks),
  arrays: ({ arrays }) => named("array", arrays),
  volumeGroups: ({ volumeGroups }) => named("volume group", volumeGroups),
  filesystems: ({ filesystems }) => filesystems.map((fields) => ({ kind: "filesystem", name: fields.device, fields })),
  btrfs: ({ btrfs }) => named("btrfs", btrfs),
  pools: ({ pools }) => named("pool", pools),
  datasets: ({ datasets }) => named("dataset", datasets),
  delegations: ({ delegations }) =>
    delegations.map(({ user, dataset, ...fields }) => ({ kind: "delegation", name: `${user} on ${dataset}`, fields })),
  zfsRoot: ({ zfsRoot }) => single("zfsRoot", zfsRoot),
  ownRoot: ({ ownRoot }) => single("boot", ownRoot),
  persisted: ({ persisted }) => atPaths("persisted path", persisted),
  packages: ({ packages }) => named("package", packages),
  holds: ({ holds }) => bare("hold", holds),
  absentPackages: ({ absentPackages }) => bare("absence of package", absentPackages),
  groups: ({ groups }) => named("group", groups),
  users: ({ users }) => named("user", users),
  adopted: ({ adopted }) => single("adopted", adopted),
  keys: ({ keys }) => named("key", keys),
  directories: ({ directories }) => atPaths("directory", directories),
  archives: ({ archives }) => atPaths("archive", archives),
  files: ({ files }) => files.map(fileOf),
  links: ({ links }) => atPaths("link", links),
  edits: ({ edits = [] }) =>
    edits.map(({ path, kind, ...fields }) => ({
      kind: kind === "absent" ? "absence of file" : "lines of",
      name: path,
      fields: { ...fields, lines: null },
      text: "lines" in fields ? `${fields.lines.join("\n")}\n` : undefined,
    })),
  units: ({ units }) => named("unit", units),
  tasks: ({ tasks }) =>
    tasks.map(({ name, run, ...fields }) => ({ kind: "task", name, fields, text: `${run.trimEnd()}\n` })),
  wayBack: ({ wayBack: { checks, ...rest } }) => [...single("wayBack", rest), ...named("health check", checks)],
  resources: ({ resources = {} }) =>
    Object.entries(resources).flatMap(([kind, things]) =>
      Object.entries(things).map(([name, value]) => ({ kind, name, fields: { value } })),
    ),
};

function thingsOf(system: System | undefined): Map<string, Thing> {
  const things = system ? Object.values(parts).flatMap((of) => of(system)) : [];
  return new Map(things.map((thing) => [`${thing.kind}\0${thing.name}`, thing]));
}

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

const longestShown = 200;

/** Undefined for what is too long for a line, and for a secret that is more than its reference. */
function shown(value: unknown): string | undefined {
  if (value === undefined || value === null) return "none";
  const secret = SecretText.safeParse(value).data?.secret;
  if (secret) return secret.length === 1 && typeof secret[0] === "object" ? `<secret ${secret[0].secret}>` : undefined;
  const text = typeof value === "string" ? value : JSON.stringify(value);
  return text.length > longestShown || /\n|"secret":\[/.test(text) ? undefined : text;
}

/** A list of records is compared item by item, by name where they have one. */
function membersOf(value: unknown): Record<string, unknown> | undefined {
  if (isRecord(value)) return SecretText.safeParse(value).success ? undefined : value;
  if (!Array.isArray(value) || value.length === 0 || !value.every(isRecord)) return undefined;
  return Object.fromEntries(value.map((item, i) => [typeof item.name === "string" ? item.name : i, item]));
}

function differences(path: string, before: unknown, after: unknown): string[] {
  if (JSON.stringify(before ?? null) === JSON.stringify(after ?? null)) return [];
  const [old, now] = [membersOf(before), membersOf(after)];
  if (old && now) {
    const own = (members: Record<string, unknown>, key: string): unknown =>
      Object.hasOwn(members, key) ? members[key] : undefined;
    return [...new Set([...Object.keys(old), ...Object.keys(now)])].flatMap((key) =>
      differences(path ? `${path}.${key}` : key, own(old, key), own(now, key)),
    );
  }
  const [from, to] = [shown(before), shown(after)];
  return [from === undefined || to === undefined || from === to ? `${path} changes` : `${path} ${from} → ${to}`];
}

/** What nearly every thing of its kind has, and so goes without saying for a new one. */
const usual =
  /^(mode (0644|0755)|(owner|group) root|\S+ (none|false|\[\]|\{\})|timeout 120|(stem|own|keep|state|stated\.\w+|stage|needs|early) .*)$/;

function summaryOf(path: string, value: unknown): string[] {
  const members = membersOf(value);
  if (members) return Object.entries(members).flatMap(([key, each]) => summaryOf(path ? `${path}.${key}` : key, each));
  const line = `${path} ${shown(value) ?? "is set"}`;
  return usual.test(line) ? [] : [line];
}

function changeOf(before: Thing | undefined, { kind, name, fields, text }: Thing): Change[] {
  const details = before ? differences("", before.fields, fields) : summaryOf("", fields);
  const hasNewText = text !== before?.text;
  // What is no longer text may be a secret now, and the old text its value.
  const diff =
    hasNewText && text !== undefined && (!before || before.text !== undefined)
      ? unifiedDiff(name, before?.text === undefined ? null : Buffer.from(before.text), Buffer.from(text))
      : undefined;
  if (before && hasNewText && !diff && !details.some((each) => each.startsWith("content")))
    details.push("content changes");
  if ((before || kind === "settings") && details.length === 0 && !diff) return [];
  return [{ action: before ? "update" : "create", kind, name, details, ...(diff && { diff }) }];
}

const holdsData = /^(disk|LUKS volume|array|volume group|filesystem|btrfs|pool|dataset)$/;

/** Without `before`, the host is new. */
export function compareSystems(before: System | undefined, after: System): Change[] {
  const [old, now] = [thingsOf(before), thingsOf(after)];
  const gone = [...old].filter(([key]) => !now.has(key));
  return [
    ...[...now].flatMap(([key, thing]) => changeOf(old.get(key), thing)),
    ...gone.map(
      ([, { kind, name }]): Change => ({
        action: "remove",
        kind,
        name,
        details: holdsData.test(kind) ? ["its data stays"] : [],
      }),
    ),
  ];
}
