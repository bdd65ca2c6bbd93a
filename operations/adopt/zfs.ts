import type { Findings } from "../../applier/resources/findings/findings.ts";
import { type Property, parseProperties } from "../../applier/resources/storage/zfs.ts";
import { datasetProperties, poolProperties } from "../../generators/storage/zfs-properties.ts";
import { printKey, printSize } from "../../lang/print.ts";
import { stringLiteral } from "../../lang/quote-string.ts";
import type { LeaveOut } from "./left-out.ts";
import { block, comment } from "./print.ts";

function propertiesOf(found: Map<string, Property>, rules: typeof datasetProperties): string[] {
  return [...found].flatMap(([name, { value, source }]) => {
    const rule = rules.get(name);
    // hostc has options of its own for Debian's scrubs and trims.
    const isKnown = rule ? rule.accepts(value) : name.includes(":") && !name.startsWith("org.debian:");
    if (source !== "local" || !isKnown) return [];
    const plain = value === "on" || value === "off" ? String(value === "on") : /^[1-9]\d{0,14}$/.test(value) && value;
    const written = rule && plain ? (rule.bytes ? printSize(Number(value)) : plain) : stringLiteral(value);
    return `properties.${printKey(name)} = ${written}`;
  });
}

/** An apply would mount it. */
function isUnmounted(found: Map<string, Property> | undefined): boolean {
  const value = (name: string): string | undefined => found?.get(name)?.value;
  return value("mounted") === "no" && value("canmount") === "on" && Boolean(value("mountpoint")?.startsWith("/"));
}

export function poolsOf(found: Findings): string[] {
  return [...parseProperties(found("pools")).keys()];
}

export function describeZfs(found: Findings, leaveOut: LeaveOut): string[] {
  const pools = [...parseProperties(found("pools"))].map(([name, properties]) =>
    block(`pools.${printKey(name)}`, propertiesOf(properties, poolProperties)),
  );
  const all = parseProperties(found("datasets"));
  const unmounted = [...all.keys()].filter((name) => isUnmounted(all.get(name)));
  const datasets = [...all].flatMap(([name, properties]) => {
    if (unmounted.some((other) => name.startsWith(`${other}/`))) return [];
    const omit = (reason: string): [] => {
      leaveOut("dataset", name, reason);
      return [];
    };
    if (unmounted.includes(name)) return omit("it is not mounted, so it is left out with all beneath it");
    // A container engine makes and destroys these.
    if (/\/[0-9a-f]{64}(-init)?$/.test(name)) return [];
    const [mountpoint, size] = [properties.get("mountpoint"), Number(properties.get("volsize")?.value)];
    const fields = [
      ...(properties.get("encryptionroot")?.value === name ? [comment("Encrypted; the host loads its key.")] : []),
      ...(mountpoint?.source === "local" ? [`mountpoint = ${stringLiteral(mountpoint.value)}`] : []),
      ...(size > 0 ? [`volume.size = ${printSize(size)}`] : []),
      ...propertiesOf(properties, datasetProperties),
    ];
    if (size % (16 * 1024) > 0) return omit("its size is no multiple of 16KiB");
    return fields.length > 0 || name.includes("/") ? block(`datasets.${stringLiteral(name)}`, fields) : [];
  });
  return [...pools, ...datasets];
}
