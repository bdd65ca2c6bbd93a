import * as z from "zod";

const Escape = z.union([
  z.enum(["environment-file", "quoted", "ini", "shell", "xml"]),
  z.object({ replace: z.string(), with: z.string() }),
]);
export type Escape = z.infer<typeof Escape>;

const Reference = z.object({
  secret: z.string(),
  /** What the value passes through before it is joined, in order. `target/secrets/escape.ts` does that. */
  escape: z.union([Escape, z.array(Escape)]).optional(),
});

/** Text with secrets in it, by reference only. The applier joins the parts when a step needs the value. */
export const SecretText = z.object({ secret: z.array(z.union([z.string(), Reference])) });
export type SecretText = z.infer<typeof SecretText>;
