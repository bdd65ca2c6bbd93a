const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  const server = { command: workspace.getConfiguration("hostc").get("path"), args: ["lsp"] };
  client = new LanguageClient("hostc", server, {
    documentSelector: [{ language: "hostc" }],
    synchronize: { fileEvents: workspace.createFileSystemWatcher("**/{*.hc,hostc.lock}") },
  });
  return client.start();
};

exports.deactivate = () => client?.stop();
