import { join } from "node:path";
import { expect } from "vitest";
import { execute } from "../lab/process.ts";
import { repository } from "./hostc.ts";

/** Runs `body` as a program that has the built library, and gives what it returns. The library must print nothing. */
export async function inProgram(cwd: string, body: string) {
  const program = `import { apply, compile, diff, exec, plan, rollback, status } from ${JSON.stringify(join(repository, "dist/index.js"))};
const main = async () => { ${body} };
console.log(JSON.stringify(await main().catch((error) => ({ rejected: error.message }))));`;
  const { status, stdout, stderr } = await execute([process.execPath, "--input-type=module", "-e", program], { cwd });
  expect([status, stderr]).toEqual([0, ""]);
  return JSON.parse(stdout);
}
