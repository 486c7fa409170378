import { CircleAlert, CircleCheck, Info, TriangleAlert } from 'lucide-react';
import type { ReactNode } from 'react';

export type Tone = 'good' | 'busy' | 'warn' | 'bad' | 'quiet';

const ICONS = { good: CircleCheck, busy: Info, quiet: Info, warn: TriangleAlert, bad: CircleAlert };

interface Props {
  tone: Tone;
  title?: ReactNode;
  /** A screen reader says it as soon as it appears. */
  alert?: boolean;
  aside?: ReactNode;
  children?: ReactNode;
}

export function Notice({ tone, title, alert, aside, children }: Props): ReactNode {
  const Icon = ICONS[tone];
  return (
    <div className="notice" data-tone={tone} role={alert ? 'alert' : undefined}>
      <Icon />
      <div>
        {title && <strong className="notice-title">{title}</strong>}
        {children}
      </div>
      {aside}
    </div>
  );
}

export function Badge({ tone, children }: { tone: Tone; children: ReactNode }): ReactNode {
  return (
    <span className="badge" data-tone={tone}>
      {children}
    </span>
  );
}
