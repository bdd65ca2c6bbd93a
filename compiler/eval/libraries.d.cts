export function crypto(): typeof import("node:crypto");
export function handlebars(): typeof import("handlebars");
export function toml(): typeof import("smol-toml");
export function yaml(): typeof import("yaml");
