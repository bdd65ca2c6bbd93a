import { symlinkSync } from "node:fs";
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

it.skipIf(missingTool("nvim"))("gives Debian's Neovim diagnostics, hover and highlighting", async () => {
  const cwd = scratchFolder({ "a.hc": 'time.zon = "UTC"\npackages = []\n', "session.lua": session });
  symlinkSync(bin, join(cwd, "hostc"));
  const plugin = `set runtimepath+=${join(repository, "editors/neovim")}`;
  const { stdout } = await execute(
    ["nvim", "--clean", "--headless", "--cmd", plugin, "a.hc", "-c", "luafile session.lua"],
    {
      cwd,
      env: { HOME: cwd, PATH: `${cwd}:${dirname(process.execPath)}:/usr/bin:/bin` },
    },
  );
  expect(JSON.parse(stdout)).toEqual([
    expect.stringContaining("did you mean `time.zone`"),
    expect.stringContaining("Packages to install"),
    "hostcString",
  ]);
});
