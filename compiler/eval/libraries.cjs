// Libraries that few configurations use. A `require` inside a function loads on first use, and a bundler follows it.

exports.crypto = () => require("node:crypto");
exports.handlebars = () => require("handlebars/dist/cjs/handlebars.js");
exports.yaml = () => require("yaml");
