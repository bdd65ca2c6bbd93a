import { z } from "zod";

/** Text with secrets in it, by reference only. The applier joins the parts when a step needs the value. */
export const SecretText = z.object({
  secret: z.array(z.union([z.string(), z.object({ secret: z.string() })])),
});
export type SecretText = z.infer<typeof SecretText>;
