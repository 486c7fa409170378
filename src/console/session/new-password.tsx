import type { ReactNode } from 'react';
import { Refused } from '../server/call.js';
import { Input } from '../ui/fields.js';
import type { Values } from '../ui/form.js';

export function NewPassword(): ReactNode {
  const secret = { type: 'password', autoComplete: 'new-password', required: true };
  return (
    <>
      <Input name="password" label="New password" hint="At least 12 characters. A few words will do." {...secret} />
      <Input name="again" label="The same again" {...secret} />
    </>
  );
}

export function newPasswordOf(values: Values): string {
  if (values.exact('password') !== values.exact('again')) throw Refused.field('again', 'The two passwords differ.');
  return values.exact('password');
}
