export function handlebars(): typeof import("handlebars");
export function yaml(): typeof import("yaml");
