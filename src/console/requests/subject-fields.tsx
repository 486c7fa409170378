import type { UseQueryResult } from '@tanstack/react-query';
import { type ReactNode, useState } from 'react';
import type { Subjects } from '../../api/schemas/map.js';
import { Refused } from '../server/call.js';
import { useRead } from '../server/queries.js';
import { useMay } from '../session/caller.js';
import { Input, Select } from '../ui/fields.js';
import type { Values } from '../ui/form.js';
import { Loaded } from '../ui/loaded.js';
import { capitalized } from '../ui/problems.js';

export interface Subject {
  subject: string;
  identifiers: Record<string, string>;
}

export function useSubjects(): UseQueryResult<Subjects> {
  return useRead<Subjects>('/v1/subjects', { enabled: useMay()('subjects:read') });
}

/** The kind of subject, and the identifiers that the map gives that kind. Read them with `subjectOf`. */
export function SubjectFields({ kindOnly }: { kindOnly?: boolean }): ReactNode {
  const [chosen, setChosen] = useState<string>();
  return (
    <Loaded query={useSubjects()}>
      {({ items }) => {
        const { kind = '', identifiers = [] } = items.find((item) => item.kind === chosen) ?? items[0] ?? {};
        return (
          <>
            <Select
              name="subject"
              label="Kind of subject"
              options={items.map((item) => [item.kind, capitalized(item.kind)])}
              value={kind}
              onChange={({ target }) => setChosen(target.value)}
              required
            />
            {!kindOnly &&
              identifiers.map((name) => (
                <div key={`${kind}.${name}`}>
                  <input type="hidden" name="names" value={name} />
                  <Input name={`identifiers.${name}`} label={capitalized(name.replaceAll('_', ' '))} maxLength={1000} />
                </div>
              ))}
          </>
        );
      }}
    </Loaded>
  );
}

export function subjectOf(values: Values): Subject {
  const names = values.all('names');
  const given = names.flatMap((name) => {
    const value = values.text(`identifiers.${name}`);
    return value ? [[name, value]] : [];
  });
  if (given.length === 0) throw Refused.field(`identifiers.${names[0]}`, 'Give at least one of these identifiers.');
  return { subject: values.exact('subject'), identifiers: Object.fromEntries(given) };
}
