import type { ReactNode } from 'react';
import type { Erasure } from '../../api/schemas/erasures.js';
import { describeCounts } from '../../reports/wording.js';
import { OutcomeBadge } from '../certificate/certificate-view.js';
import { Badge, type Tone } from '../ui/notice.js';
import { Card, Meter } from '../ui/page.js';
import { withoutCommands } from './states.js';

const PROGRESS: Record<Erasure['stores'][string]['state'], [string, Tone]> = {
  pending: ['Not begun', 'quiet'],
  erasing: ['Erasing', 'busy'],
  waiting: ['Waiting', 'warn'],
  blocked: ['Blocked', 'bad'],
  written: ['Awaits its check', 'busy'],
  done: ['Done', 'good'],
};

export function StoresCard({ request }: { request: Erasure }): ReactNode {
  // A fault found by the final check belongs to the whole request, and only names its store.
  const isAtFault = (name: string): boolean =>
    request.state === 'blocked' && request.problems.some(({ store }) => store === name);
  const stores = Object.entries(request.stores).map(([name, store]) => ({
    ...store,
    name,
    state: store.state === 'written' && isAtFault(name) ? 'blocked' : store.state,
  }));
  if (stores.length === 0) return null;
  const among = (...states: string[]): number => stores.filter(({ state }) => states.includes(state)).length;
  const progress = (
    <>
      <span className="muted small">
        {among('done')} of {stores.length} done
      </span>
      <Meter
        whole={stores.length}
        parts={{ good: among('done'), busy: among('erasing', 'written'), bad: among('blocked') }}
      />
    </>
  );
  return (
    <Card title="Systems" aside={progress} flush>
      <ul className="items">
        {stores.map(({ name, type, state, outcome, note, counts }) => (
          <li key={name}>
            <div className="row apart">
              <p>
                <strong>{name}</strong> <span className="muted small">{type}</span>
              </p>
              {outcome && state === 'done' ? (
                <OutcomeBadge outcome={outcome} />
              ) : (
                <Badge tone={PROGRESS[state][1]}>{PROGRESS[state][0]}</Badge>
              )}
            </div>
            <p className="muted small">{withoutCommands(note) ?? describeCounts(counts)}</p>
          </li>
        ))}
      </ul>
    </Card>
  );
}
