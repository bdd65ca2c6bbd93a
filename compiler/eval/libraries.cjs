// Libraries that few configurations use. A `require` inside a function loads on first use, and a bundler follows it.

exports.crypto = () => require("node:crypto");
exports.handlebarsRuntime = () => require("handlebars/runtime.js");
exports.toml = () => require("smol-toml");
exports.yaml = () => require("yaml");

let handlebars;

exports.handlebars = () => {
  if (handlebars) return handlebars;
  handlebars = require("handlebars/dist/cjs/handlebars.js").create();
  // Without HTML escaping, Handlebars joins values with a bare `+`, so `{{a}}{{b}}` would add two numbers up.
  class TextCompiler extends handlebars.JavaScriptCompiler {
    appendToBuffer(source, ...rest) {
      return super.appendToBuffer(['"" + (', source, ")"].flat(), ...rest);
    }
  }
  TextCompiler.prototype.compiler = TextCompiler;
  handlebars.JavaScriptCompiler = TextCompiler;
  return handlebars;
};
