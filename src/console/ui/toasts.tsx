import { X } from 'lucide-react';
import { type ReactNode, useSyncExternalStore } from 'react';
import { Notice } from './notice.js';

interface Toast {
  text: string;
  tone: 'good' | 'bad';
}

const SHOWN_MS = 6000;
const listeners = new Set<() => void>();
let shown: Toast | undefined;

function show(next: Toast | undefined): void {
  shown = next;
  for (const listener of listeners) listener();
}

function subscribe(listener: () => void): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

/** Good news goes by itself. Bad news stays until it is dismissed. */
export function toast(text: string, tone: Toast['tone'] = 'good'): void {
  const made = { text, tone };
  show(made);
  if (tone === 'good') setTimeout(() => shown === made && show(undefined), SHOWN_MS);
}

export function Toasts(): ReactNode {
  const current = useSyncExternalStore(subscribe, () => shown);
  const dismiss = (
    <button type="button" className="button slight" aria-label="Dismiss" onClick={() => show(undefined)}>
      <X />
    </button>
  );
  return (
    <div className="toasts" role="status">
      {current && (
        <Notice tone={current.tone} aside={dismiss}>
          {current.text}
        </Notice>
      )}
    </div>
  );
}
