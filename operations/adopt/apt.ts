// apt's sources, in both forms of sources.list(5), and its holds.
import { basename, extname } from "node:path/posix";
import { type Findings, linesOf } from "../../applier/resources/findings/findings.ts";
import { holdsSecret } from "../../applier/resources/findings/secret-text.ts";
import { printKey } from "../../lang/print.ts";
import { stringLiteral } from "../../lang/quote-string.ts";
import type { Machine } from "../../target/machine.ts";
import type { LeaveOut } from "./left-out.ts";
import { block, listOf } from "./print.ts";

interface Source {
  file: string;
  types: string[];
  url: string;
  suites: string[];
  components: string[];
  /** By the names of the deb822 form, in lower case. */
  options: Map<string, string>;
}

const wordsOf = (text = ""): string[] => text.split(/[\s,]+/).filter(Boolean);

function parseList(file: string, text: string): Source[] {
  const entries = text
    .replace(/#.*/g, "")
    .matchAll(/^\s*(deb(?:-src)?)[ \t]+(?:\[([^\]\n]*)\][ \t]*)?(cdrom:\[.*\]\S*|\S+)[ \t]+(\S+)(.*)/gm);
  return [...entries].map(([, type = "", options = "", url = "", suite = "", components]) => {
    const pairs = [...options.matchAll(/([^\s=]+)=(\S*)/g)].map(
      ([, key = "", value = ""]) => [key === "arch" ? "architectures" : key, value] as const,
    );
    return { file, types: [type], url, suites: [suite], components: wordsOf(components), options: new Map(pairs) };
  });
}

function parseStanzas(file: string, text: string): Source[] {
  const stanzas = text.replace(/\r|^#.*\n?/gm, "").split(/\n{2,}/);
  return stanzas.flatMap((stanza) => {
    const fields = [...stanza.matchAll(/^([\w-]+):(.*(?:\n[ \t].*)*)/gm)];
    const options = new Map(fields.map(([, key = "", value = ""]) => [key.toLowerCase(), value.trim()]));
    const [types = [], urls = [], suites = [], components = [], enabled = []] = [
      "types",
      "uris",
      "suites",
      "components",
      "enabled",
    ].map((key) => {
      const words = options.get(key)?.split(/\s+/).filter(Boolean);
      options.delete(key);
      return words;
    });
    return /^(no|false)$/i.test(enabled.join())
      ? []
      : urls.map((url) => ({ file, types, url, suites, components, options }));
  });
}

function sourcesIn(found: Findings): Source[] {
  return [...found("sources").matchAll(/^(\/.*)\n((?: .*\n)*)/gm)].flatMap(([, file = "", quoted = ""]) =>
    (file.endsWith(".list") ? parseList : parseStanzas)(file, quoted.replace(/^ /gm, "")),
  );
}

/** The mirror that the system itself comes from. */
function isDistribution({ file, url, suites, options }: Source, { release }: Machine): boolean {
  const isOwnSuite = (suite: string): boolean =>
    [release, "stable", "oldstable"].includes(suite.replace(/-(updates|security)$/, ""));
  const isUsualPlace =
    /\/(sources\.list|(debian|ubuntu|raspbian)\.sources)$/.test(file) && /debian|ubuntu|raspbian/.test(url);
  const key = options.get("signed-by");
  const isOfficial = /\.(debian\.org|ubuntu\.com)\//.test(url);
  return suites.some(isOwnSuite) && (key ? /(debian|ubuntu|raspbian)-archive-/.test(key) : isUsualPlace || isOfficial);
}

function whyNotDescribed({ types, url, options }: Source): string | undefined {
  if (holdsSecret(url) || /:\/\/[^/]*@/.test(url)) return "its address seems to hold a password or a token";
  if (!types.includes("deb") || url.startsWith("cdrom:"))
    return "`apt.sources` has only repositories of binary packages";
  const other = [...options.keys()].find((key) => !/^(architectures|signed-by|trusted|x-.*)$/.test(key));
  return other && `\`apt.sources\` has no option for its ${other}`;
}

function describeSource(name: string, { url, suites, components, options }: Source, leaveOut: LeaveOut): string {
  const [key = "", architectures] = [options.get("signed-by"), wordsOf(options.get("architectures"))];
  const isInline = key.includes("BEGIN PGP PUBLIC KEY");
  const isPath = /^\/[^\s,]+$/.test(key);
  if (key && !isInline && !isPath)
    leaveOut("apt source", name, "`signedBy` takes one keyring, so its Signed-By is missing");
  return block(`apt.sources.${printKey(name)}`, [
    `url = ${stringLiteral(url)}`,
    `suites = ${listOf(suites)}`,
    components.length > 0 && `components = ${listOf(components)}`,
    architectures.length > 0 && `architectures = ${listOf(architectures)}`,
    isPath && `signedBy = ${stringLiteral(key)}`,
    isInline && `key = ${stringLiteral(key.replace(/^[ \t]+(\.$)?/gm, ""))}`,
    /^(yes|true)$/i.test(options.get("trusted") ?? "") && "trusted = true",
  ]);
}

/** Its file's name, or its server's where the file is the common one. */
function stemOf({ file, url }: Source): string {
  const server = /:\/\/([^/:]+)/.exec(url)?.[1] ?? "local";
  return (file === "/etc/apt/sources.list" ? server : basename(file, extname(file))).replace(/^\W|[^\w.-]/g, "_");
}

export function describeApt(found: Findings, leaveOut: LeaveOut, machine: Machine): string[] {
  const all = sourcesIn(found);
  const mirrors = all.filter((source) => isDistribution(source, machine));
  for (const { file } of mirrors)
    leaveOut("apt source", file, "the distribution's own mirror stays as the machine has it");
  const components = ["contrib", "non-free", "non-free-firmware"].filter(
    (name) =>
      mirrors.length > 0 &&
      mirrors.every((source) => source.components.includes(name) || !source.types.includes("deb")),
  );
  const names = new Set<string>();
  const sources = all.flatMap((source) => {
    const reason = !mirrors.includes(source) && whyNotDescribed(source);
    if (reason) leaveOut("apt source", source.file, reason);
    if (reason || mirrors.includes(source)) return [];
    const stem = stemOf(source);
    let name = stem;
    for (let number = 2; names.has(name); number++) name = `${stem}-${number}`;
    names.add(name);
    return describeSource(name, source, leaveOut);
  });
  const holds = linesOf(found("holds"));
  return [
    ...(holds.length > 0 ? [`apt.holds = ${listOf(holds)}`] : []),
    ...(components.length > 0 && machine.distribution === "debian" ? [`apt.components = ${listOf(components)}`] : []),
    ...sources,
  ];
}
