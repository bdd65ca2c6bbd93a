// `zfs allow`: one entry for each dataset and user.
import { nearest } from "../../lang/suggest.ts";
import type { Context } from "../context.ts";
import type { Delegation } from "../system/index.ts";
import { holderOf } from "./datasets.ts";
import { datasetProperties } from "./zfs-properties.ts";

const verbs = `allow bookmark change-key clone create destroy diff hold load-key mount promote receive receive:append
  release rename rollback send send:raw share snapshot userprop userquota userused userobjquota userobjused groupquota
  groupused groupobjquota groupobjused projectquota projectused projectobjquota projectobjused`.split(/\s+/);
const permissions = [
  ...verbs,
  ...datasetProperties.keys(),
  "mountpoint",
  "volsize",
  "encryption",
  "keyformat",
  "keylocation",
];

export function generateDelegations(context: Context): Delegation[] {
  const replicas = new Set(context.read("storage", "replicas"));
  const needed = context
    .read("storage", "delegations")
    .map((delegation) => ({ ...delegation, dataset: holderOf(delegation.dataset, replicas) ?? delegation.dataset }));

  const merged = new Map<string, Delegation>();
  for (const { dataset, user, permissions } of [...declaredDelegations(context), ...needed]) {
    const key = `${dataset}\0${user}`;
    const all = new Set([...(merged.get(key)?.permissions ?? []), ...permissions]);
    if (all.size > 0) merged.set(key, { dataset, user, permissions: [...all].sort() });
  }
  return [...merged.values()];
}

function declaredDelegations(context: Context): Delegation[] {
  return context.keys("datasets").flatMap((dataset) =>
    context.keys("datasets", dataset, "allow").map((user) => {
      const at = ["datasets", dataset, "allow", user] as const;
      const granted = context.read(...at);
      if (!/^[A-Za-z_][A-Za-z0-9_.-]*$/.test(user)) context.invalid(at, `${JSON.stringify(user)} cannot name a user`);
      for (const permission of granted.filter((each) => !permissions.includes(each))) {
        const close = nearest(permission, permissions);
        context.invalid(
          at,
          `ZFS has no permission \`${permission}\``,
          close ? `did you mean \`${close}\`?` : undefined,
        );
      }
      return { dataset, user, permissions: granted };
    }),
  );
}
