import { expect, it } from "vitest";
import { execute, missingTool, whyNoContainers } from "../lab/index.ts";
import { bin, hostc, repository, scratchFolder } from "../support/hostc.ts";
import { managedTreeOf } from "../support/tree.ts";

// In a mount namespace of its own, BusyBox takes the place of GNU's programs, and flock is gone.
const withoutGnu = `for name in find mv sha256sum sync head chmod chown cp base64 readlink; do
  mount --bind "$(command -v busybox)" "$(command -v $name)"
done
mount --bind /bin/false "$(command -v flock)"
exec "$@"`;

it.skipIf(whyNoContainers() ?? missingTool("busybox"))("converges a directory without GNU's tools", async () => {
  const [usual, other] = [scratchFolder({ "etc/timezone": "old" }), scratchFolder({ "etc/timezone": "old" })];
  const words = (root: string) => ["apply", "hosts/nas.hc", "--root", root];
  const apply = () =>
    execute(["unshare", "--mount", "sh", "-ec", withoutGnu, "sh", process.execPath, bin, ...words(other)], {
      cwd: repository,
    });
  await hostc(words(usual));
  expect(await apply()).toMatchObject({ status: 0, stderr: "" });
  expect(managedTreeOf(other)).toEqual(managedTreeOf(usual));
  expect((await apply()).stdout).toContain("no changes");
});
