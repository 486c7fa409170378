import { type ComponentProps, type ReactNode, use, useId } from 'react';
import { FieldErrors } from './form.js';

interface Labelled {
  name: string;
  label: string;
  hint?: ReactNode;
}

export type Option = [value: string, label: string];

function Field({ name, label, hint, children }: Labelled & { children(wiring: object): ReactNode }): ReactNode {
  const id = useId();
  const error = use(FieldErrors).get(name);
  const described = error || hint ? `${id}-about` : undefined;
  return (
    <div className="field">
      <label htmlFor={id}>{label}</label>
      {children({ id, name, className: 'control', 'aria-invalid': Boolean(error), 'aria-describedby': described })}
      {described && (
        <p id={described} className={error ? 'field-error' : 'muted small'}>
          {error ?? hint}
        </p>
      )}
    </div>
  );
}

/** The browser is asked not to remember what is typed, unless `autoComplete` says otherwise. */
export function Input({ name, label, hint, ...rest }: Labelled & ComponentProps<'input'>): ReactNode {
  return (
    <Field {...{ name, label, hint }}>
      {(wiring) => <input autoComplete="off" spellCheck={false} {...wiring} {...rest} />}
    </Field>
  );
}

export function TextArea({ name, label, hint, ...rest }: Labelled & ComponentProps<'textarea'>): ReactNode {
  return <Field {...{ name, label, hint }}>{(wiring) => <textarea rows={3} {...wiring} {...rest} />}</Field>;
}

export function Select({
  name,
  label,
  hint,
  options,
  ...rest
}: Labelled & ComponentProps<'select'> & { options: Option[] }): ReactNode {
  return (
    <Field {...{ name, label, hint }}>
      {(wiring) => (
        <select {...wiring} {...rest}>
          {options.map(([value, words]) => (
            <option key={value} value={value}>
              {words}
            </option>
          ))}
        </select>
      )}
    </Field>
  );
}

export function Choices({
  name,
  label,
  options,
  chosen = [],
}: Labelled & { options: Option[]; chosen?: readonly string[] }): ReactNode {
  const id = useId();
  const error = use(FieldErrors).get(name);
  return (
    <fieldset className="choices">
      <legend>{label}</legend>
      <div className={options.length > 7 ? 'choice-list' : 'choice-list inline'}>
        {options.map(([value, words]) => (
          <label key={value} className="choice">
            <input
              type="checkbox"
              name={name}
              value={value}
              defaultChecked={chosen.includes(value)}
              aria-invalid={Boolean(error)}
              aria-describedby={error && id}
            />
            {words}
          </label>
        ))}
      </div>
      {error && (
        <p id={id} className="field-error">
          {error}
        </p>
      )}
    </fieldset>
  );
}

export function Reason(props: Partial<Labelled> & ComponentProps<'textarea'>): ReactNode {
  const hint = 'It stays in the audit log, so leave the person’s data out of it.';
  return (
    <TextArea
      name="reason"
      label={props.required ? 'Reason' : 'Reason (optional)'}
      hint={hint}
      maxLength={1000}
      {...props}
    />
  );
}
