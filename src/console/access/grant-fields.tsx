import { type ReactNode, useState } from 'react';
import { type Role, SCOPE_MEANINGS } from '../../access/scopes.js';
import type { Grant } from '../../api/schemas/access.js';
import { Button } from '../ui/button.js';
import { Choices, Input, type Option, Select } from '../ui/fields.js';
import type { Values } from '../ui/form.js';
import { capitalized } from '../ui/problems.js';
import { ROLE_WORDS } from './grants.js';

const ROLES: Option[] = [
  ...Object.entries(ROLE_WORDS).map(([role, { label }]): Option => [role, label]),
  ['', 'Single rights only'],
];
const DAYS = ['mon', 'tue', 'wed', 'thu', 'fri', 'sat', 'sun'].map((day): Option => [day, capitalized(day)]);
const LEAST: Grant = { role: 'requester' };

/** Its fields are named as the API names them, so that an error finds its place. Read them with `grantsOf`. */
export function GrantFields({ grants = [LEAST] }: { grants?: Grant[] }): ReactNode {
  const [rows, setRows] = useState(grants.map((grant, key) => ({ grant, key })));
  const add = (): void => setRows([...rows, { grant: LEAST, key: (rows.at(-1)?.key ?? 0) + 1 }]);
  return (
    <>
      {rows.map(({ grant, key }, at) => (
        <OneGrant key={key} grant={grant} at={at} onRemove={() => setRows(rows.toSpliced(at, 1))} />
      ))}
      <div>
        <Button kind="slight" onClick={add}>
          Add a rule
        </Button>
      </div>
    </>
  );
}

function OneGrant({ grant, at, onRemove }: { grant: Grant; at: number; onRemove(): void }): ReactNode {
  const [role, setRole] = useState<Role | ''>(grant.role ?? '');
  const { subjects, networks, hours, scopes, deny } = grant;
  const name = `grants.${at}`;

  return (
    <fieldset className="grant stack tight">
      <legend>Rule {at + 1}</legend>
      <input type="hidden" name="rules" value={name} />
      <div className="fields">
        <Select
          name={`${name}.role`}
          label="Role"
          options={ROLES}
          value={role}
          onChange={({ target }) => setRole(target.value as Role)}
        />
        <Select
          name={`${name}.deny`}
          label="Effect"
          options={[
            ['', 'Allow'],
            ['deny', 'Deny, whatever else allows'],
          ]}
          defaultValue={deny ? 'deny' : ''}
        />
      </div>
      {role && <p className="muted small">{ROLE_WORDS[role].meaning}</p>}
      <details open={!role || Boolean(scopes)}>
        <summary>Single rights</summary>
        <Choices
          name={`${name}.scopes`}
          label="Besides the role’s"
          options={Object.entries(SCOPE_MEANINGS)}
          chosen={scopes}
        />
      </details>
      <details open={Boolean(subjects || networks || hours)}>
        <summary>Conditions</summary>
        <div className="stack tight">
          <Input
            name={`${name}.subjects`}
            label="Only these kinds of subject"
            defaultValue={subjects?.join(', ')}
            hint="With commas between. Blank is all."
          />
          <Input
            name={`${name}.networks`}
            label="Only from these networks"
            defaultValue={networks?.join(', ')}
            hint="Such as 10.0.0.0/8. Blank is anywhere."
          />
          <div className="fields">
            <Input name={`${name}.hours.from`} label="Only from" type="time" defaultValue={hours?.from} />
            <Input name={`${name}.hours.to`} label="Until" type="time" defaultValue={hours?.to} />
            <Input
              name={`${name}.hours.timezone`}
              label="Time zone"
              defaultValue={hours?.timezone ?? Intl.DateTimeFormat().resolvedOptions().timeZone}
            />
          </div>
          <Choices name={`${name}.hours.days`} label="On these days only" options={DAYS} chosen={hours?.days} />
        </div>
      </details>
      <div>
        <Button kind="slight" onClick={onRemove}>
          Remove rule {at + 1}
        </Button>
      </div>
    </fieldset>
  );
}

/** The server checks them. Hours that are half filled in are sent as they are, so that they are refused and not dropped. */
export function grantsOf({ text, all }: Values): object[] {
  const some = (list: string[] = []): string[] | undefined => (list.length > 0 ? list : undefined);
  return all('rules').map((name) => {
    const listed = (field: string): string[] | undefined => text(`${name}.${field}`)?.split(/\s*,\s*/);
    const [from, to, days] = [text(`${name}.hours.from`), text(`${name}.hours.to`), some(all(`${name}.hours.days`))];
    return {
      role: text(`${name}.role`),
      scopes: some(all(`${name}.scopes`)),
      deny: text(`${name}.deny`) && true,
      subjects: listed('subjects'),
      networks: listed('networks'),
      hours: (from ?? to ?? days) && { from: from ?? '', to: to ?? '', days, timezone: text(`${name}.hours.timezone`) },
    };
  });
}
