import { didYouMean } from "./problem.ts";

const SCHEMES = new Map([
  ["env", { form: "env:NAME", shape: /^[A-Za-z_]\w*$/ }],
  ["file", { form: "file:PATH", shape: /./ }],
  ["age", { form: "age:PATH", shape: /./ }],
  ["generate", { form: "generate:NAME", shape: /^\w[\w.-]{0,127}$/ }],
  ["sops", { form: "sops:PATH[#KEY]", shape: /^[^#]+$|.#./ }],
  ["pass", { form: "pass:NAME", shape: /./ }],
  ["op", { form: "op://VAULT/ITEM/FIELD", shape: /^\/\/[^/]+\/[^/]+\/./ }],
  ["prompt", { form: "prompt:TEXT", shape: /./ }],
]);

/** What is wrong with the argument of `secret(…)`. It is never quoted whole, in case it is the secret itself. */
export function secretReferenceFault(reference: string): { message: string; help: string } | undefined {
  const name = /^(\w{1,16}):/.exec(reference)?.[1];
  const scheme = name === undefined ? undefined : SCHEMES.get(name);
  if (scheme?.shape.test(reference.slice(reference.indexOf(":") + 1))) return undefined;
  const help = `the forms are ${Array.from(SCHEMES.values(), ({ form }) => form).join(", ")}`;
  if (scheme) return { message: `this secret must have the form \`${scheme.form}\``, help };
  if (name) return { message: `unknown secret scheme \`${name}\`${didYouMean(name, SCHEMES.keys())}`, help };
  return { message: "`secret` takes a reference that starts with a scheme, not the secret itself", help };
}
