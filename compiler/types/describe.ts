import { isNullable, type Type, withoutNull } from "./type.ts";

const MOST_SHOWN = 12;

/** A type as it would be written, with what is deep or long left out. */
export function describeType(type: Type, depth = 0): string {
  if ("name" in type && type.name) return type.name;
  if (depth > 3) return "…";
  const inner = (part: Type): string => describeType(part, depth + 1);
  switch (type.kind) {
    case "unknown":
    case "never":
      return "…";
    case "int":
    case "float":
      return type.min === undefined && type.max === undefined
        ? type.kind
        : `${type.kind}(${type.min ?? ""}..${type.max ?? ""})`;
    case "string":
      return type.flavour ?? (type.pattern ? `string('${type.pattern.source}')` : "string");
    case "literal":
      return type.inferred ? "string" : JSON.stringify(type.value);
    case "list":
      return `${type.isSet ? "set" : "list"}<${inner(type.item)}>`;
    case "map":
      return `map<${inner(type.item)}>`;
    case "record": {
      const typed = depth === 0 && type.fields.size <= 4 && type.origin !== "group";
      const fields = [...type.fields].map(([name, field]) => (typed ? `${name}: ${inner(field.type)}` : name));
      return fields.length === 0 ? "{}" : `{ ${abridge(fields).join(", ")} }`;
    }
    case "union": {
      if (!isNullable(type)) return abridge([...new Set(type.members.map(inner))]).join(" | ");
      const rest = withoutNull(type);
      return rest.kind === "union" ? `(${describeType(rest, depth)})?` : `${describeType(rest, depth)}?`;
    }
    default:
      return type.kind;
  }
}

function abridge(parts: string[]): string[] {
  return parts.length > MOST_SHOWN ? [...parts.slice(0, MOST_SHOWN), "…"] : parts;
}
