import type { Config, UnitDirectives } from "../config/index.ts";
import type { Context } from "../context.ts";
import type { SecretText } from "../system/index.ts";
import { shown } from "../text.ts";
import { checkedUnitNames, isUnitName, UNIT_NAME_RULE } from "./names.ts";
import { Section } from "./section.ts";

export type Kind = "service" | "timer" | "socket" | "path" | "mount" | "swap";

const DEPENDENCIES = { wants: "Wants", requires: "Requires", after: "After", before: "Before" } as const;

type OptionsOf<K extends Kind> = Config["systemd"][`${K}s`][string];

/** The fields that every kind has, and one that only mounts and swaps lack. */
type CommonOptions = Pick<OptionsOf<"service">, keyof OptionsOf<Kind> | "restartOnChange">;

/** A unit on its way to becoming files. `unitSpec` fills in what every kind has, and the kind's generator the rest. */
export interface UnitSpec {
  name: string;
  kind: Kind;
  option: ["systemd", `${Kind}s`, key: string];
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
export function unitSpec<K extends Kind>(
  context: Context,
  kind: K,
  key: string,
  options: CommonOptions & Record<NoInfer<K>, UnitDirectives>,
  stem?: string,
): UnitSpec {
  const option: UnitSpec["option"] = ["systemd", `${kind}s`, key];
  const name = `${stem ?? key}.${kind}`;
  if (stem === undefined && key.endsWith(`.${kind}`)) {
    context.invalid(option, `the ${kind} ${shown(key)} would be ${name}`, `leave out \`.${kind}\``);
  } else if (!isUnitName(name)) {
    context.invalid(option, `${shown(name)} is not a unit name`, UNIT_NAME_RULE);
  }

  const names = (field: "wantedBy" | "requiredBy" | keyof typeof DEPENDENCIES) =>
    checkedUnitNames(context, [...option, field], options[field]);
  const unit = new Section(context, option, "unit", options.unit);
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
    restartOnChange: options.restartOnChange,
    wantedBy: names("wantedBy"),
    requiredBy: names("requiredBy"),
    unit,
    body: new Section(context, option, kind, options[kind]),
    own: true,
    ends: false,
  };
}
