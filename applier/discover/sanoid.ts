import { stringLiteral } from "../../lang/quote-string.ts";
import { spellKey } from "../../lang/spell.ts";
import { poolOf } from "../resources/storage/zfs.ts";
import type { Findings } from "./findings.ts";
import { block, comment } from "./spell.ts";
import { poolsOf } from "./zfs.ts";

type Settings = Record<string, string>;

/** What sanoid.defaults.conf gives a key that is left out. hostc's own defaults keep far fewer snapshots. */
const counts: Settings = { frequently: "0", hourly: "48", daily: "90", weekly: "0", monthly: "6", yearly: "0" };
const switches: Settings = { autosnap: "yes", autoprune: "yes" };
const retention = Object.keys({ ...counts, ...switches });

function parseSections(text: string): Map<string, Settings> {
  const sections = new Map<string, Settings>();
  let current: Settings = {};
  for (const line of text.split("\n").map((each) => each.trim())) {
    const name = /^\[\s*(.*?)\s*\]/.exec(line)?.[1];
    const [, key, value = ""] = /^(\w+)\s*=\s*(.*)$/.exec(line) ?? [];
    if (name !== undefined) {
      current = sections.get(name) ?? {};
      sections.set(name, current);
    } else if (key) current[key] = value;
  }
  return sections;
}

function isOn(value: string | undefined): boolean {
  return /^(1|true|yes|on|zfs)$/i.test(value ?? "");
}

function templateOf(settings: Settings): string[] {
  return [
    ...Object.keys(counts).map((key) => `${key} = ${Number.parseInt(settings[key] ?? "", 10) || 0}`),
    ...Object.keys(switches).flatMap((key) => (isOn(settings[key]) ? [] : `${key} = false`)),
  ];
}

export function describeSanoid(found: Findings): string[] {
  const sections = parseSections(found("sanoid"));
  const templates = new Map<string, string[]>();
  const datasets = [...sections].flatMap(([title, own]) => {
    const name = own.path || title;
    if (title.startsWith("template_") || title === "version") return [];
    if (!poolsOf(found).includes(poolOf(name)))
      return comment(`sanoid also names ${name}, whose pool is not imported.`);
    const used = (own.use_template ?? "").split(",").flatMap((each) => each.trim() || []);
    const layers = ["default", ...used].map((each) => sections.get(`template_${each}`));
    const settings: Settings = Object.assign({ ...counts, ...switches }, ...layers, own);
    // A section with counts of its own becomes a template. So would `default`, which means something else to hostc.
    const isShared = used.length === 1 && used[0] !== "default" && !retention.some((key) => key in own);
    let template = (isShared ? (used[0] ?? "") : `for-${name}`).replace(/[^\w-]/g, "-");
    while (templates.has(template) && String(templates.get(template)) !== String(templateOf(settings))) template += "_";
    templates.set(template, templateOf(settings));
    const lost = Object.keys(settings).filter(
      (key) => ![...retention, "use_template", "recursive", "path"].includes(key),
    );
    return block(`sanoid.datasets.${stringLiteral(name)}`, [
      lost.length > 0 && comment(`Once hostc writes sanoid.conf, these are dropped: ${lost.join(", ")}.`),
      `template = ${stringLiteral(template)}`,
      isOn(settings.recursive) && "recursive = true",
    ]);
  });
  const written = [...templates].map(([name, fields]) =>
    block(
      `sanoid.templates.${spellKey(name)}`,
      fields.filter((field) => !field.endsWith(" = 0")),
    ),
  );
  return [...written, ...datasets];
}
