import { z } from 'zod';
import { name } from '../../map/fields.js';

export const webUrl = z.string().refine((text) => {
  if (!/^https?:\/\//.test(text) || !URL.canParse(text)) return false;
  const { username, password } = new URL(text);
  return !username && !password;
}, 'Write an http:// or https:// URL, with no user or password in it');

const headerValue = z
  .string()
  .trim()
  .regex(/^[\x20-\x7e]+$/, 'A header holds one line of ASCII');

export const headers = z.record(z.string().regex(/^[\w-]+$/, 'This is not the name of a header'), headerValue);

export const authFields = {
  token: headerValue.optional().describe('Sent as a bearer token'),
  basic: z.strictObject({ username: name, password: z.string() }).optional(),
  oauth: z
    .strictObject({
      clientId: name,
      clientSecret: name,
      url: webUrl.optional().describe("The default is /oauth/token at the store's URL"),
      audience: name.optional(),
      scope: name.optional(),
    })
    .optional()
    .describe('Client credentials, exchanged for a bearer token'),
  headers: headers.default({}),
};

export type AuthConfig = z.output<z.ZodObject<typeof authFields>>;

export function oneWayToSignIn({ token, basic, oauth }: AuthConfig, context: z.RefinementCtx): void {
  if ([token, basic, oauth].filter(Boolean).length < 2) return;
  context.addIssue({ code: 'custom', message: 'Keep only one of token, basic and oauth' });
}
