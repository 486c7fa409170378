import type { ReactNode } from 'react';
import type { Paged } from '../server/queries.js';
import { Button } from './button.js';
import { Loaded } from './loaded.js';

export interface Column<Row> {
  label: string;
  cell(row: Row): ReactNode;
  /** `wide` is for people's own text, which may have no spaces. The other two have no heading to see. */
  kind?: 'wide' | 'select' | 'actions';
  heading?: ReactNode;
}

interface Props<Row> {
  columns: Column<Row>[];
  keyOf(row: Row): string | number;
  empty?: ReactNode;
}

export function Table<Row>({ columns, rows, keyOf, empty }: Props<Row> & { rows: Row[] }): ReactNode {
  if (rows.length === 0) return empty;
  return (
    <div className="table-frame">
      <table>
        <thead>
          <tr>
            {columns.map(({ label, kind, heading }) => (
              <th key={label} scope="col" className={kind && `cell-${kind}`}>
                {heading ?? <span className={kind === 'actions' ? 'unseen' : undefined}>{label}</span>}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row) => (
            <tr key={keyOf(row)}>
              {columns.map(({ label, kind, cell }) => (
                <td key={label} data-label={kind === 'actions' ? '' : label} className={kind && `cell-${kind}`}>
                  <div className={kind === 'actions' ? 'row' : undefined}>{cell(row)}</div>
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

export function PagedTable<Row>({ paged, ...table }: Props<Row> & { paged: Paged<Row> }): ReactNode {
  const { query, number, back, forward } = paged;
  return (
    <>
      <Loaded query={query}>{({ items }) => <Table rows={items} {...table} />}</Loaded>
      {(back || query.data?.next) && (
        <div className="pager row apart">
          <span className="muted small" aria-live="polite">
            Page {number}
          </span>
          <div className="row">
            <Button kind="slight" aria-disabled={!back} onClick={back}>
              Previous
            </Button>
            <Button kind="slight" aria-disabled={!forward} onClick={forward}>
              Next
            </Button>
          </div>
        </div>
      )}
    </>
  );
}
