import { existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { generateIdentity, identityToRecipient } from "age-encryption";
import { expect, it } from "vitest";
import { Subject, scratchFolder, writeFiles } from "../support/hostc.ts";
import { rotate, secretIn, withAgeKey } from "../support/services.ts";

const source = 'files."/password".secret = secret("generate:db")';
const file = "secrets/db.age";

async function directory() {
  const root = scratchFolder();
  const box = Object.assign(new Subject(["--root", root]), { env: await withAgeKey() });
  return {
    box,
    value: () => readFileSync(join(root, "password"), "utf8"),
    isWritten: () => existsSync(join(root, "password")),
  };
}

it("is made by the first apply and not by a plan, and is the same for a new machine", async () => {
  const { box, value } = await directory();
  expect((await box.plan(source)).notes).toMatchObject([
    { name: "generate:db", reason: `is new; apply keeps it in ${file}` },
  ]);
  expect(existsSync(join(box.folder, "secrets"))).toBe(false);
  const { stdout, stderr } = await box.apply();
  expect(value()).toMatch(/^[0-9a-f]{64}$/);
  expect([await secretIn(box, file), stderr]).toEqual([value(), expect.stringContaining(`made ${file}`)]);
  expect(stdout + stderr + readFileSync(join(box.folder, file))).not.toContain(value());

  const blank = await directory();
  await Object.assign(blank.box, { folder: box.folder, env: box.env }).apply();
  expect(blank.value()).toBe(value());
});

it("is never replaced unasked on a host that has had it, even after it has left the config", async () => {
  const { box, value } = await directory();
  await box.apply(source);
  const first = value();
  await box.apply("");
  rmSync(join(box.folder, file));
  expect((await box.tryApply(source)).stderr).toContain(
    `the host has been given it, but the fleet's folder has no ${file}`,
  );
  expect(existsSync(join(box.folder, file))).toBe(false);
  await rotate(box, file);
  await box.apply();
  expect([value() === first, value()]).toEqual([false, await secretIn(box, file)]);
});

it("is encrypted to every recipient, and reaches no host unless its maker can open it", async () => {
  const [{ box, isWritten, value }, other] = [await directory(), await generateIdentity()];
  writeFiles(box.folder, { ".age-recipients": await identityToRecipient(other) });
  expect([(await box.tryApply(source)).stderr, isWritten()]).toEqual([
    expect.stringContaining("none of your keys is in .age-recipients"),
    false,
  ]);
  const both = await Promise.all([other, box.env.HOSTC_IDENTITY].map(identityToRecipient));
  writeFiles(box.folder, { ".age-recipients": both.join("\n") });
  await box.apply();
  expect(await secretIn({ folder: box.folder, env: { HOSTC_IDENTITY: other } }, file)).toBe(value());
});
