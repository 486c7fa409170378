import { type ReactNode, useState } from 'react';
import { Button } from './button.js';
import { Dialog } from './dialog.js';

export interface Secret {
  title: string;
  lead: string;
  value: string;
}

/** For what the server shows only once. */
export function useSecretDialog(): [dialog: ReactNode, show: (secret: Secret) => void] {
  const [secret, setSecret] = useState<Secret>();
  return [secret && <SecretDialog {...secret} onClose={() => setSecret(undefined)} />, setSecret];
}

function SecretDialog({ title, lead, value, onClose }: Secret & { onClose(): void }): ReactNode {
  const [label, setLabel] = useState('Copy');
  const copy = async (): Promise<void> => {
    try {
      await navigator.clipboard.writeText(value);
      setLabel('Copied');
    } catch {
      setLabel('Select it to copy');
    }
  };
  return (
    <Dialog title={title} lead={lead} onClose={onClose}>
      <pre>{value}</pre>
      <div className="form-foot">
        <Button onClick={copy} aria-live="polite">
          {label}
        </Button>
        <Button kind="primary" onClick={onClose}>
          Done
        </Button>
      </div>
    </Dialog>
  );
}
