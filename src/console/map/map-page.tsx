import type { ReactNode } from 'react';
import type { MapCheck, MapGraph } from '../../api/schemas/map.js';
import { useRead } from '../server/queries.js';
import { ActionButton } from '../ui/button.js';
import { Empty, Loaded } from '../ui/loaded.js';
import { Notice } from '../ui/notice.js';
import { Card, Meter, Page } from '../ui/page.js';
import { Problems } from '../ui/problems.js';
import { momentOf } from '../ui/time.js';
import { Graph } from './graph.js';

export function MapPage(): ReactNode {
  const map = useRead<MapGraph>('/v1/map');
  const check = useRead<MapCheck>('/v1/map/check');
  return (
    <Page
      title="Data map"
      lead="What an erasure follows, held against the systems as they are now. Engineers change it in the map file."
      actions={<ActionButton action={check.refetch}>Check again</ActionButton>}
    >
      <Loaded query={map}>{(data) => <Graph map={data} />}</Loaded>
      <Loaded query={check}>
        {({ coverage, problems, warnings, checkedAt }) => (
          <div className="with-aside">
            <Card title="Problems" aside={<span className="muted small">Checked {momentOf(checkedAt)}</span>}>
              {problems.length === 0 && (
                <Notice tone="good">The map fits the systems, and leaves nothing undecided.</Notice>
              )}
              <Problems problems={problems} tone="bad" />
              <Problems problems={warnings} tone="warn" />
            </Card>
            <Coverage coverage={coverage} />
          </div>
        )}
      </Loaded>
    </Page>
  );
}

function Coverage({ coverage }: Pick<MapCheck, 'coverage'>): ReactNode {
  return (
    <Card title="Coverage">
      {coverage.length === 0 && <Empty title="No database could be read" />}
      {coverage.map(({ store, tables, mapped, impersonal, undecided }) => (
        <div key={store} className="stack tight">
          <div className="row apart">
            <strong>{store}</strong>
            <span>
              {mapped + impersonal} of {tables} tables decided
            </span>
          </div>
          <Meter whole={tables} parts={{ good: mapped + impersonal, bad: undecided.length }} />
          <p className="muted small">
            {mapped} in the map, and {impersonal} with nothing personal.{' '}
            {undecided.length > 0 && `Undecided: ${undecided.join(', ')}.`}
          </p>
        </div>
      ))}
    </Card>
  );
}
