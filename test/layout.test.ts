import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, it } from "vitest";
import { repository } from "./support/hostc.ts";

/** Each imports only from those before it. `applier` stands for the files at the top of that folder. */
const order = [
  ...["lang", "compiler", "generators", "target"],
  ...["state", "plan", "generations", "package-accounts", "resources", "run"].map((name) => `applier/${name}`),
  ...["applier", "operations", "lsp", "cli"],
];

const rankOf = (file: string) => order.findIndex((folder) => file.startsWith(`${folder}/`));

const sources = order
  .filter((folder) => !folder.includes("/"))
  .flatMap((folder) =>
    readdirSync(join(repository, folder), { recursive: true, encoding: "utf8" }).map((name) => join(folder, name)),
  )
  .filter((file) => /\.c?ts$/.test(file))
  .map((file) => {
    const text = readFileSync(join(repository, file), "utf8");
    return {
      file,
      text,
      imports: [...text.matchAll(/(?:from |import\(?|require\()\s*"([^"]+)"/g)].map(([, name]) => name),
    };
  });

it("lets each folder import only from those before it", () => {
  const wrong = sources.flatMap(({ file, imports }) =>
    imports
      .filter((name) => name.startsWith(".") && rankOf(join(dirname(file), name)) > rankOf(file))
      .map((name) => `${file}: ${name}`),
  );
  expect([sources.length > 300, wrong]).toEqual([true, []]);
});

it("has no folder in applier/ that is not in that order", () => {
  const folders = readdirSync(join(repository, "applier"), { withFileTypes: true }).filter((each) =>
    each.isDirectory(),
  );
  expect(folders.map(({ name }) => `applier/${name}`).filter((folder) => !order.includes(folder))).toEqual([]);
});

it("keeps Chevrotain in lang/", () => {
  const users = sources.filter(({ imports }) => imports.some((name) => name.includes("chevrotain")));
  expect(new Set(users.map(({ file }) => file.split("/")[0]))).toEqual(new Set(["lang"]));
});
