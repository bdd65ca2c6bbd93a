// An sshd setting is what `sshd -T` gives. A line in another file, or an option of the service, can win over a declared one.

import { groupBy } from "../../../target/lists.ts";
import type { Session } from "../../../target/session.ts";
import { printable, Script, sh } from "../../../target/shell/script.ts";
import { rowsOf } from "../../plan/output.ts";
import type { Planner } from "../../plan/planner.ts";
import type { Probe, Resource } from "../../plan/resource.ts";
import { flattened, includesOf, type Line, linesOf, mainFile } from "./config.ts";

const folder = "/etc/ssh/sshd_config.d";
const optionsFile = "/etc/default/ssh";
/** Each line of these adds to the others. */
const additive = /^(port|listenaddress|hostkey|hostcertificate|acceptenv|subsystem|(allow|deny)(users|groups))$/;

type Settings = Map<string, string[]>;

interface Facts {
  /** As the configuration will be after the run. */
  lines: Line[];
  declared: Set<string>;
  /** What sshd makes of that, and of the declared files alone. Null where it will not say. */
  effective: Settings | null;
  wanted: Settings | null;
}

function isOwn({ file }: Line): boolean {
  return file.startsWith(`${folder}/00-hostc`);
}

/** Those of `ssh` come first. */
function declaredAmong(lines: readonly Line[], declared: ReadonlySet<string>): Line[] {
  return [...lines.filter(isOwn), ...lines.filter((line) => declared.has(line.file) && !isOwn(line))];
}

/** The files that the patterns name, and all that those include. */
async function readFiles(
  session: Session,
  files: Map<string, string>,
  patterns: string[],
  seen: Set<string>,
): Promise<void> {
  for (const pattern of patterns) seen.add(pattern);
  const script = sh`IFS=\nset --\nfor pattern in ${patterns}; do for file in $pattern; do [ ! -f "$file" ] || set -- "$@" "$file"; done; done
[ $# = 0 ] || exec grep --text --with-filename --null '' "$@"`;
  const output = (await session.exec(script)).stdout;
  const found = groupBy(rowsOf(output, "\0"), ([file = ""]) => file);
  for (const [file, rows] of found) files.set(file, rows.map(([, text = ""]) => `${text}\n`).join(""));
  const more = [...found.keys()].flatMap((file) => includesOf(files.get(file) ?? "")).filter((each) => !seen.has(each));
  if (more.length > 0) await readFiles(session, files, more, seen);
}

/** For a connection that no Match line of a real host is likely to single out. A key that the run makes is not there yet. */
async function settingsOf({ session }: Probe, lines: readonly Line[], options: Script): Promise<Settings | null> {
  const text = printable(Buffer.from(flattened(lines.filter(({ keyword }) => keyword !== "hostkey"))));
  const connection = "user=hostc-nobody,host=client.invalid,addr=192.0.2.255,laddr=192.0.2.254,lport=22";
  const { status, stdout } = await session.exec(sh`[ -d /run/sshd ] || mkdir -m 755 /run/sshd
for key in /etc/ssh/ssh_host_ed25519_key /persist/hostc/keys/ssh_host_ed25519_key /etc/ssh/ssh_host_*_key; do [ ! -e $key ] || break; done
${options}
printf %b ${text} | /usr/sbin/sshd -T -f /dev/stdin -h "$key" -C ${connection} $SSHD_OPTS`);
  if (status !== 0) return null;
  const rows = groupBy(rowsOf(stdout, " "), ([keyword = ""]) => keyword);
  return new Map([...rows].map(([keyword, all]) => [keyword, all.map((words) => words.slice(1).join(" "))]));
}

async function probeAll(probe: Probe, declared: Map<string, string>): Promise<Facts> {
  const files = new Map<string, string>();
  const patterns = [optionsFile, mainFile, `${folder}/*.conf`, ...[...declared.values()].flatMap(includesOf)];
  await readFiles(probe.session, files, [...new Set(patterns)], new Set());
  for (const path of probe.state.paths.keys()) if (path.startsWith(`${folder}/`)) files.delete(path);
  for (const [path, text] of declared) files.set(path, text);
  const lines = linesOf(files);
  const ours = declaredAmong(lines, new Set(declared.keys()));
  const options = /^\s*(export\s+)?SSHD_OPTS=.*[\w-].*/m.exec(files.get(optionsFile) ?? "")?.[0];
  // Where no other line has one of the keywords in other words, there is nothing for sshd to decide.
  const isContested =
    options !== undefined ||
    lines.some((line) => !isOwn(line) && ours.some((own) => own.keyword === line.keyword && own.text !== line.text));
  const [effective = null, wanted = null] = isContested
    ? await Promise.all([
        settingsOf(probe, lines, new Script(options ?? "SSHD_OPTS=")),
        settingsOf(probe, ours, sh`SSHD_OPTS=`),
      ])
    : [];
  return { lines, declared: new Set(declared.keys()), effective, wanted };
}

function argumentOf({ text }: Line): string {
  return text.replace(/^\w+[\s=]+/, "").toLowerCase();
}

function placeOf({ text, file, number }: Line): string {
  return `\`${text}\` at ${file}:${number}`;
}

function judge(line: Line, { lines, effective, wanted }: Facts, planner: Planner): void {
  const { keyword, text } = line;
  const name = text.split(/[\s=]/)[0] ?? keyword;
  const others = lines.filter((other) => other.keyword === keyword && other.file !== line.file && !isOwn(other));
  const general = others.filter(({ match }) => match === null);
  const differing = others.find((other) => other.match !== null && argumentOf(other) !== argumentOf(line));
  const first = additive.test(keyword)
    ? undefined
    : general.find((other) => lines.indexOf(other) < lines.indexOf(line));
  // Where sshd rejects its configuration, the validation says why. Until then the lines speak for themselves.
  const [has = [], wants = []] =
    effective && wanted
      ? [effective.get(keyword), wanted.get(keyword)]
      : [[argumentOf(first ?? line)], [argumentOf(line)]];
  if (wants.some((value) => !has.includes(value))) {
    const winner = first ?? differing;
    const cause = winner
      ? `${placeOf(winner)} wins; delete that line`
      : `SSHD_OPTS in ${optionsFile} wins; take it out there`;
    const reason = `would be \`${has.join(", ")}\` and not \`${wants.join(", ")}\`, since ${cause}`;
    if (isOwn(line)) planner.refuse("sshd setting", name, reason);
    else planner.note("sshd setting", name, reason);
  } else if (general[0] && has.some((value) => !wants.includes(value))) {
    planner.note("sshd setting", name, `adds to ${placeOf(general[0])}, which stays in force`);
  } else if (differing)
    planner.note("sshd setting", name, `gives way to ${placeOf(differing)}, for \`${differing.match}\``);
}

export const sshd: Resource<Facts | null> = {
  async probe(probe) {
    const texts = probe.system.files.flatMap(({ path, content }) =>
      "text" in content && /^\/etc\/(ssh\/sshd_config|default\/ssh$)/.test(path) ? [[path, content.text] as const] : [],
    );
    const any = texts.some(([path]) => path !== optionsFile);
    return any && probe.machine.level === "running" ? probeAll(probe, new Map(texts)) : null;
  },

  plan(facts, _, planner) {
    if (!facts) return;
    const ours = declaredAmong(facts.lines, facts.declared).filter(({ match }) => match === null);
    // The preconditions of `ssh` know which lists of key files will do, and a new host key is made only by the run.
    for (const [keyword, [line]] of groupBy(ours, (each) => each.keyword))
      if (line && keyword !== "authorizedkeysfile" && keyword !== "hostkey") judge(line, facts, planner);
  },
};
