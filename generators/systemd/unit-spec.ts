import type { Context } from "../context.ts";
import type { SecretText } from "../system/index.ts";
import { shown } from "../text.ts";
import { checkedUnitNames, isUnitName, UNIT_NAME_RULE } from "./names.ts";
import { Section } from "./section.ts";

export type Kind = "service" | "timer" | "socket" | "mount" | "swap";

const DEPENDENCIES = { wants: "Wants", requires: "Requires", after: "After", before: "Before" } as const;

type CommonOptions = Record<"wantedBy" | "requiredBy" | keyof typeof DEPENDENCIES, string[]> & {
  enable: boolean;
  description: string | null;
  startOnApply: boolean;
  restartOnChange?: boolean;
};

/** A unit on its way to becoming files. `unitSpec` fills in what every kind has, and the kind's generator the rest. */
export interface UnitSpec {
  name: string;
  kind: Kind;
  option: string[];
  enable: boolean;
  startOnApply: boolean;
  restartOnChange: boolean;
  wantedBy: string[];
  requiredBy: string[];
  unit: Section;
  /** The section named after the kind. */
  body: Section;
  /** hostc writes the whole unit, and not a drop-in for a packaged one. */
  own: boolean;
  /** It does its work and ends. */
  ends: boolean;
  environmentFile?: { path: string; content: SecretText };
}

/** `stem` is the unit's name without its suffix, where that is not the key itself. */
export function unitSpec(context: Context, kind: Kind, key: string, stem?: string): UnitSpec {
  const option = ["systemd", `${kind}s`, key];
  const name = `${stem ?? key}.${kind}`;
  if (stem === undefined && key.endsWith(`.${kind}`)) {
    context.invalid(option, `the ${kind} ${shown(key)} would be ${name}`, `leave out \`.${kind}\``);
  } else if (!isUnitName(name)) {
    context.invalid(option, `${shown(name)} is not a unit name`, UNIT_NAME_RULE);
  }

  const options = context.read<CommonOptions>(...option);
  const names = (field: "wantedBy" | "requiredBy" | keyof typeof DEPENDENCIES) =>
    checkedUnitNames(context, [...option, field], options[field]);
  const unit = new Section(context, option, "unit");
  unit.setText("Description", options.description, "description");
  for (const field of Object.keys(DEPENDENCIES) as (keyof typeof DEPENDENCIES)[]) {
    unit.add(DEPENDENCIES[field], names(field), field);
  }
  return {
    name,
    kind,
    option,
    enable: options.enable,
    startOnApply: options.startOnApply,
    restartOnChange: options.restartOnChange ?? false,
    wantedBy: names("wantedBy"),
    requiredBy: names("requiredBy"),
    unit,
    body: new Section(context, option, kind),
    own: true,
    ends: false,
  };
}
