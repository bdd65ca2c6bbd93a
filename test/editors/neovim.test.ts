import { readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, it } from "vitest";
import { execute, missingTool } from "../lab/index.ts";
import { bin, repository, scratchFolder } from "../support/hostc.ts";

const session = `
vim.wait(40000, function() return #vim.diagnostic.get(0) > 0 end)
local at = { textDocument = { uri = vim.uri_from_bufnr(0) }, position = { line = 1, character = 2 } }
local _, hover = next(vim.lsp.buf_request_sync(0, "textDocument/hover", at, 15000))
local group = vim.fn.synIDattr(vim.fn.synID(1, 12, 1), "name")
io.stdout:write(vim.fn.json_encode({ vim.diagnostic.get(0)[1].message, hover.result.contents.value, group }))
vim.cmd("qall!")`;

async function edit(text: string, lua: string) {
  const cwd = scratchFolder({ "a.hc": text, "session.lua": lua });
  symlinkSync(bin, join(cwd, "hostc"));
  const plugin = `set runtimepath+=${join(repository, "editors/neovim")}`;
  const { stdout } = await execute(
    ["nvim", "--clean", "--headless", "--cmd", plugin, "a.hc", "-c", "luafile session.lua"],
    {
      cwd,
      env: { HOME: cwd, PATH: `${cwd}:${dirname(process.execPath)}:/usr/bin:/bin` },
    },
  );
  return { answer: JSON.parse(stdout), saved: readFileSync(join(cwd, "a.hc"), "utf8") };
}

it.skipIf(missingTool("nvim"))("gives Debian's Neovim diagnostics, hover and highlighting", async () => {
  expect((await edit('time.zon = "UTC"\npackages = []\n', session)).answer).toEqual([
    expect.stringContaining("did you mean `time.zone`"),
    expect.stringContaining("Packages to install"),
    "hostcString",
  ]);
});

it.skipIf(missingTool("nvim"))("formats on saving, and keeps the preview window for other files", async () => {
  const lua = `
vim.wait(40000, function() return #vim.diagnostic.get(0) > 0 end)
vim.cmd("write | enew | set completeopt=menu,preview | buffer a.hc")
local inside = vim.o.completeopt
vim.cmd("enew")
io.stdout:write(vim.fn.json_encode({ inside, vim.o.completeopt }))
vim.cmd("qall!")`;
  expect(await edit("time.zon=1\n", lua)).toEqual({ answer: ["menu", "menu,preview"], saved: "time.zon = 1\n" });
});
