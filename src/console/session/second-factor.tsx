import { useMutation } from '@tanstack/react-query';
import { type ReactNode, useEffect, useState } from 'react';
import { encode } from 'uqr';
import type { Caller, Enrolment as Seed } from '../../api/schemas/access.js';
import { call, credentials, Refused } from '../server/call.js';
import { Dialog } from '../ui/dialog.js';
import { Input } from '../ui/fields.js';
import { Form, type Values } from '../ui/form.js';
import { Loading } from '../ui/loaded.js';
import { Notice } from '../ui/notice.js';
import { setCaller, useCaller } from './caller.js';

export const WHY_A_CODE =
  'What cannot be undone, such as approving an erasure, needs a code from an authenticator app.';

interface Steps {
  onDone(): void;
  onCancel?(): void;
}

/** Shown whenever a call needs a fresh second factor. The call waits for it, and then goes on. */
export function StepUpPrompt(): ReactNode {
  const { person } = useCaller();
  const [waiting, setWaiting] = useState<PromiseSettlers[]>([]);
  useEffect(() => {
    credentials.stepUp = () =>
      new Promise((resolve, reject) => setWaiting((others) => [...others, { resolve, reject }]));
    return () => {
      credentials.stepUp = undefined;
    };
  }, []);
  if (waiting.length === 0) return null;

  const settle = (each: (settlers: PromiseSettlers) => void) => (): void => {
    waiting.forEach(each);
    setWaiting([]);
  };
  const onDone = settle(({ resolve }) => resolve());
  const onCancel = settle(({ reject }) =>
    reject(new Refused({ detail: 'Nothing was done, since no code was given.' })),
  );
  return person?.hasSecondFactor ? (
    <Dialog title="Confirm that it is you" lead="Enter the code from your authenticator app." onClose={onCancel}>
      <CodeForm address="/v1/session/step-up" onDone={onDone} onCancel={onCancel} />
    </Dialog>
  ) : (
    <Dialog title="Set up your second factor" lead={WHY_A_CODE} onClose={onCancel}>
      <Enrolment onDone={onDone} onCancel={onCancel} />
    </Dialog>
  );
}

interface PromiseSettlers {
  resolve(): void;
  reject(error: Error): void;
}

export function Enrolment(steps: Steps): ReactNode {
  // Not a query, which would be read again and so replace the secret that was just scanned.
  const { mutate, data, error } = useMutation({
    mutationFn: () => call<Seed>('POST', '/v1/session/second-factor', {}),
  });
  useEffect(() => mutate(), [mutate]);
  if (error) {
    return (
      <Notice tone="bad" alert>
        {error.message}
      </Notice>
    );
  }
  if (!data) return <Loading />;
  return (
    <>
      <QrCode text={data.uri} />
      <p>Scan this with your authenticator app, or type in the key. Then enter the code that it shows.</p>
      <pre>{data.secret.replace(/.{4}(?!$)/g, '$& ')}</pre>
      <CodeForm address="/v1/session/second-factor/confirm" {...steps} />
    </>
  );
}

function CodeForm({ address, onDone, onCancel }: Steps & { address: string }): ReactNode {
  async function submit(values: Values): Promise<void> {
    setCaller(await call<Caller>('POST', address, { code: values.text('code') }));
    onDone();
  }
  return (
    <Form action="Confirm" submit={submit} onCancel={onCancel}>
      <Input name="code" label="Six-digit code" inputMode="numeric" autoComplete="one-time-code" required />
    </Form>
  );
}

function QrCode({ text }: { text: string }): ReactNode {
  const { data, size } = encode(text, { border: 4 });
  const squares = data.flatMap((row, y) => row.map((dark, x) => (dark ? `M${x} ${y}h1v1h-1z` : '')));
  return (
    <svg
      className="qr"
      viewBox={`0 0 ${size} ${size}`}
      role="img"
      aria-label="QR code of the key"
      shapeRendering="crispEdges"
    >
      <path d={squares.join('')} />
    </svg>
  );
}
