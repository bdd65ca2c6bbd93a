import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { hostc, repository, scratchFolder } from "../support/hostc.ts";

// The examples of language.md span several files, and have a test of their own.
const pages = ["README.md", ...readdirSync(join(repository, "docs")).map((name) => `docs/${name}`)].filter(
  (page) => page.endsWith(".md") && page !== "docs/language.md",
);

describe.each(pages)("%s", (page) => {
  const text = readFileSync(join(repository, page), "utf8");
  const examples = [...text.matchAll(/^```hc( after-import)?\n(.*?)^```/gms)].map((match) => ({
    line: text.slice(0, match.index).split("\n").length,
    source: (match[1] ? `import "${join(repository, "hosts/common/base.hc")}"\n` : "") + match[2],
  }));

  it.each(examples)("has an example at line $line that passes check", async ({ source }) => {
    expect(await hostc(["check", "example.hc"], { cwd: scratchFolder({ "example.hc": source }) })).toMatchObject({
      status: 0,
      stderr: "",
    });
  });

  it("links only to files that exist", () => {
    const links = [...text.matchAll(/\]\((?!https?:|#)([^)#]+)/g)].map((match) =>
      join(repository, page, "..", match[1]),
    );
    const missing = links.filter(
      (link) => !readdirSync(join(link, "..")).includes(link.replace(/\/$/, "").split("/").at(-1)),
    );
    expect(missing).toEqual([]);
  });
});
