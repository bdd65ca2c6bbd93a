-- Starts `hostc lsp` for .hc files.
local client

vim.api.nvim_create_autocmd({ "BufRead", "BufNewFile" }, { pattern = "*.hc", command = "set filetype=hostc" })

vim.api.nvim_create_autocmd("FileType", {
  pattern = "hostc",
  callback = function()
    vim.bo.commentstring = "# %s"
    vim.bo.expandtab, vim.bo.shiftwidth = true, 2
    vim.bo.omnifunc = "v:lua.vim.lsp.omnifunc"
    vim.keymap.set("n", "K", vim.lsp.buf.hover, { buffer = true })
    vim.keymap.set("n", "gd", vim.lsp.buf.definition, { buffer = true })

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
