-- Starts `hostc lsp` for .hc files.
local client
local group = vim.api.nvim_create_augroup("hostc", {})

local function format()
  -- Debian 12 has Neovim 0.7.
  if vim.lsp.buf.format then vim.lsp.buf.format({ timeout_ms = 5000 }) else vim.lsp.buf.formatting_sync(nil, 5000) end
end

-- 'completeopt' is global, so its preview window is off only while a .hc file is the current buffer.
local hadPreview = false

local function hidePreview()
  hadPreview = hadPreview or vim.o.completeopt:find("preview") ~= nil
  vim.cmd("set completeopt-=preview")
end

local function restorePreview()
  if hadPreview then vim.cmd("set completeopt+=preview") end
  hadPreview = false
end

vim.api.nvim_create_autocmd({ "BufRead", "BufNewFile" }, { pattern = "*.hc", command = "set filetype=hostc" })

vim.api.nvim_create_autocmd("FileType", {
  pattern = "hostc",
  callback = function()
    vim.bo.commentstring = "# %s"
    vim.bo.expandtab, vim.bo.shiftwidth = true, 2
    vim.bo.omnifunc = "v:lua.vim.lsp.omnifunc"
    vim.keymap.set("n", "K", vim.lsp.buf.hover, { buffer = true })
    vim.keymap.set("n", "gd", vim.lsp.buf.definition, { buffer = true })
    vim.api.nvim_buf_create_user_command(0, "HostcFormat", format, {})

    local buffer = vim.api.nvim_get_current_buf()
    local function on(event, callback)
      vim.api.nvim_create_autocmd(event, { group = group, buffer = buffer, callback = callback })
    end
    vim.api.nvim_clear_autocmds({ group = group, buffer = buffer })
    on("BufWritePre", function()
      if vim.g.hostc_format_on_save ~= false then format() end
    end)
    on("BufEnter", hidePreview)
    on("BufLeave", restorePreview)

    local server = { name = "hostc", cmd = { "hostc", "lsp" }, root_dir = vim.fn.getcwd() }
    if vim.lsp.start then
      vim.lsp.start(server)
    else
      -- Debian 12 has Neovim 0.7.
      client = client or vim.lsp.start_client(server)
      vim.lsp.buf_attach_client(0, client)
    end
  end,
})
