import { z } from "zod";

const Reference = z.object({
  secret: z.string(),
  /** The value passes through `escapeEnvironmentValue` before it is joined. */
  escape: z.literal("environment-file").optional(),
});

/** Text with secrets in it, by reference only. The applier joins the parts when a step needs the value. */
export const SecretText = z.object({ secret: z.array(z.union([z.string(), Reference])) });
export type SecretText = z.infer<typeof SecretText>;
