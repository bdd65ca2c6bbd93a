export function crypto(): typeof import("node:crypto");
export function handlebars(): typeof import("handlebars");
export function handlebarsRuntime(): Pick<typeof import("handlebars"), "template" | "helpers">;
export function toml(): typeof import("smol-toml");
export function yaml(): typeof import("yaml");
