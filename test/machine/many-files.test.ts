// This needs only a container. It is in this tier for its length.
import { expect, it, onTestFinished } from "vitest";
import { startContainer, whyNoContainers } from "../lab/index.ts";
import { Subject, sshFlags } from "../support/hostc.ts";

const files = (text: string) =>
  `for i in range(0, 20000) { files."/srv/many/\${i / 100}/\${i}".text = "${text}\\n" }\n`;

it.skipIf(whyNoContainers())("20,000 files are written, undone, changed and removed", async () => {
  const guest = await startContainer();
  onTestFinished(guest.stop);
  const box = new Subject(sshFlags(guest));
  const contents = () => guest.must("find /srv -type f -exec cat {} + | sort | uniq -c | tr -s ' '");
  await box.apply(files("one"));
  const { stderr } = await box.tryApply(`${files("two")}health.never { command = ["false"], timeout = 1s }`);
  expect([stderr, await contents()]).toEqual([expect.stringContaining("has undone this run\n"), " 20000 one\n"]);
  await box.apply(files("two"));
  expect(await contents()).toBe(" 20000 two\n");
  await box.apply("");
  expect(await guest.must("ls -A /srv /var/lib/hostc/originals")).toBe("/srv:\n\n/var/lib/hostc/originals:\n");
});
