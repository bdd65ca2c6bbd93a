import { ACCOUNT_NAME_RULE, isOwner } from "../accounts/names.ts";
import type { ManagedFile } from "../config/index.ts";
import type { Context } from "../context.ts";
import { shown } from "../text.ts";

export type Access = Pick<ManagedFile, "mode" | "owner" | "group">;

/** Checks the `mode`, `owner` and `group` beneath an option, and gives the mode its four digits. */
export function checkedAccess(context: Context, option: string[], { mode, owner, group }: Access): Access {
  if (!/^[0-7]{3,4}$/.test(mode)) {
    context.invalid(
      [...option, "mode"],
      `${shown(mode)} is not a mode`,
      'write three or four octal digits, as in "0644"',
    );
  }
  checkOwner(context, [...option, "owner"], owner);
  if (group !== null) checkOwner(context, [...option, "group"], group);
  return { mode: mode.padStart(4, "0"), owner, group };
}

export function checkOwner(context: Context, option: string[], name: string): void {
  if (!isOwner(name)) context.invalid(option, `${shown(name)} is neither a name nor a numeric id`, ACCOUNT_NAME_RULE);
}
