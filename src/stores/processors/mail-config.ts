import { z } from 'zod';

const ATOM = String.raw`[^\s\p{C}@<>()[\]\\,;:"]+`;
const ADDRESS = new RegExp(`^${ATOM}@${ATOM}$`, 'u');
const MAX_ADDRESS_LENGTH = 254;

/** One bare address, with nothing that could add a recipient or a header. */
export function isAddress(text: string): boolean {
  return text.length <= MAX_ADDRESS_LENGTH && ADDRESS.test(text);
}

const mailbox = z
  .string()
  .refine(
    (text) => isAddress(/^[^<>\p{Cc}]*<([^<>]*)>$/u.exec(text)?.[1] ?? text),
    'Write one address, such as privacy@example.com or Privacy <privacy@example.com>',
  );

export const recipients = z.union([mailbox, z.array(mailbox).min(1)]);

export const mailServerFields = {
  smtp: z
    .string()
    .refine(
      (text) => /^smtps?:\/\/[^/]/.test(text) && URL.canParse(text),
      'Write smtp://user:password@host:587 or smtps://…, with the password percent-encoded',
    ),
  from: mailbox,
  replyTo: mailbox.optional(),
};

export type MailServer = z.output<z.ZodObject<typeof mailServerFields>>;
