import { createContext, type ReactNode, type SubmitEvent, useEffect, useRef, useState } from 'react';
import { messageOf, Refused } from '../server/call.js';
import { Button, type ButtonKind } from './button.js';
import { Notice } from './notice.js';

/** By the name of the field. */
export const FieldErrors = createContext<ReadonlyMap<string, string>>(new Map());

/** What was typed. A blank field is undefined. */
export interface Values {
  text(name: string): string | undefined;
  /** With its spaces, as a password needs. */
  exact(name: string): string;
  all(name: string): string[];
  file(name: string): File | undefined;
}

export interface FormProps {
  /** The button's words. */
  action: string;
  kind?: ButtonKind;
  /** What it throws is shown beside the fields that the error names, or else above the button. */
  submit(values: Values): unknown;
  onCancel?(): void;
  onChange?(): void;
  children?: ReactNode;
}

type Control = HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement;

export function Form({ action, kind = 'primary', submit, onCancel, onChange, children }: FormProps): ReactNode {
  const form = useRef<HTMLFormElement>(null);
  const [busy, setBusy] = useState(false);
  const [faults, setFaults] = useState<Faults>(NO_FAULTS);
  useEffect(() => {
    const first = faults.isNew && form.current?.querySelector<HTMLElement>('[aria-invalid=true]');
    if (!first) return;
    first.closest('details')?.setAttribute('open', '');
    first.focus();
  }, [faults]);

  async function onSubmit(event: SubmitEvent<HTMLFormElement>): Promise<void> {
    event.preventDefault();
    event.stopPropagation();
    if (busy) return;
    const controls = [...event.currentTarget.querySelectorAll<Control>('[name]')];
    const fields = new Map(controls.flatMap(faultOf));
    setFaults({ fields, isNew: true });
    if (fields.size > 0) return;
    setBusy(true);
    try {
      await submit(valuesOf(new FormData(event.currentTarget)));
    } catch (error) {
      setFaults({ ...placed(error, controls), isNew: true });
    }
    setBusy(false);
  }

  function onEdit({ target }: { target: EventTarget }): void {
    const mended = [...faults.fields].filter(([name]) => name !== (target as Control).name);
    if (mended.length < faults.fields.size) setFaults({ ...faults, fields: new Map(mended), isNew: false });
    onChange?.();
  }

  return (
    <form ref={form} className="stack" noValidate onSubmit={onSubmit} onChange={onEdit}>
      <FieldErrors value={faults.fields}>{children}</FieldErrors>
      {faults.general && (
        <Notice tone="bad" alert>
          {faults.general}
        </Notice>
      )}
      <div className="form-foot">
        {onCancel && <Button onClick={onCancel}>Go back</Button>}
        <Button type="submit" kind={kind} aria-disabled={busy}>
          {action}
        </Button>
      </div>
    </form>
  );
}

interface Faults {
  fields: ReadonlyMap<string, string>;
  general?: string;
  /** The focus then goes to the first field at fault. */
  isNew?: boolean;
}

const NO_FAULTS: Faults = { fields: new Map() };

function faultOf({ name, type, required, value, validity, validationMessage }: Control): [string, string][] {
  if (required && !value.trim()) return [[name, type === 'file' ? 'Choose a file.' : 'Fill this in.']];
  return validity.valid ? [] : [[name, validationMessage]];
}

function placed(error: unknown, controls: Control[]): Faults {
  if (!(error instanceof Refused) || error.errors.length === 0) return { ...NO_FAULTS, general: messageOf(error) };
  const fields = new Map<string, string>();
  const others: string[] = [];
  for (const { field, message } of error.errors) {
    const control = controls.find(({ name }) => `${field}.`.startsWith(`${name}.`) || name.startsWith(`${field}.`));
    if (control) fields.set(control.name, message);
    else others.push(message);
  }
  return { fields, general: others.join(' ') };
}

function valuesOf(data: FormData): Values {
  const exact = (name: string): string => String(data.get(name) ?? '');
  return {
    exact,
    text: (name) => exact(name).trim() || undefined,
    all: (name) => data.getAll(name).map(String),
    file: (name) => data.getAll(name).find((entry): entry is File => entry instanceof File && entry.name !== ''),
  };
}
