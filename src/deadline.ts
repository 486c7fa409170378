import { addDuration } from './duration.js';

export type Regulation = 'gdpr' | 'ccpa' | 'pipa' | 'lgpd';

/** The time to answer, and the most that it can be extended to. */
const CLOCKS: Record<Regulation, { within: string; extended?: string }> = {
  gdpr: { within: '1mo', extended: '3mo' },
  ccpa: { within: '45d', extended: '90d' },
  pipa: { within: '10d' },
  lgpd: { within: '15d' },
};

export function deadlineFor(regulation: Regulation, receivedAt: Date | number): Date {
  return addDuration(receivedAt, CLOCKS[regulation].within);
}

/** Undefined where the regulation allows no extension. */
export function extendedDeadlineFor(regulation: Regulation, receivedAt: Date | number): Date | undefined {
  const { extended } = CLOCKS[regulation];
  return extended ? addDuration(receivedAt, extended) : undefined;
}
