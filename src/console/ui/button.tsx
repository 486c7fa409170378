import { type ComponentProps, type ReactNode, useState } from 'react';
import { messageOf } from '../server/call.js';
import { toast } from './toasts.js';

export type ButtonKind = 'plain' | 'primary' | 'danger' | 'slight';

interface Props extends ComponentProps<'button'> {
  kind?: ButtonKind;
}

export function Button({ kind, ...rest }: Props): ReactNode {
  return <button type="button" className={`button ${kind ?? ''}`} {...rest} />;
}

/** For work that needs no form. It keeps the focus while it runs, and says so if it fails. */
export function ActionButton({ action, ...rest }: Props & { action(): Promise<unknown> }): ReactNode {
  const [busy, setBusy] = useState(false);
  const run = async (): Promise<void> => {
    if (busy) return;
    setBusy(true);
    await action().catch((error: unknown) => toast(messageOf(error), 'bad'));
    setBusy(false);
  };
  return <Button aria-disabled={busy} onClick={run} {...rest} />;
}
