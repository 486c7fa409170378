import { type ReactNode, useState } from 'react';
import { Refused } from '../server/call.js';
import { Button, type ButtonKind } from './button.js';
import { Dialog } from './dialog.js';
import { Form, type Values } from './form.js';
import { Notice } from './notice.js';

interface Props<Thing> {
  thing: Thing;
  title: string;
  kind?: ButtonKind;
  /** Send the version of `seen`, so that the server refuses it if someone else got there first. */
  save(values: Values, seen: Thing): Promise<unknown>;
  summary(thing: Thing): ReactNode;
  children(seen: Thing): ReactNode;
}

/** Edits something that another person may be editing too. Their change is shown, and never overwritten unseen. */
export function Editor<Thing extends { version: number }>({
  thing,
  title,
  kind,
  save,
  summary,
  children,
}: Props<Thing>): ReactNode {
  const [editing, setEditing] = useState<{ seen: Thing; before?: Thing }>();
  const close = (): void => setEditing(undefined);
  async function submit(values: Values, seen: Thing): Promise<void> {
    try {
      await save(values, seen);
      close();
    } catch (error) {
      if (!(error instanceof Refused && error.code === 'outdated' && error.current)) throw error;
      setEditing({ seen: error.current as Thing, before: seen });
    }
  }
  return (
    <>
      <Button kind={kind} onClick={() => setEditing({ seen: thing })}>
        Edit
      </Button>
      {editing && (
        <Dialog title={title} onClose={close}>
          {editing.before && (
            <Notice tone="warn" alert title="Someone changed this first, so your change was not saved">
              <span className="muted">It was</span>
              {summary(editing.before)}
              <span className="muted">It is now, as is the form below</span>
              {summary(editing.seen)}
            </Notice>
          )}
          <Form
            key={editing.seen.version}
            action="Save"
            submit={(values) => submit(values, editing.seen)}
            onCancel={close}
          >
            {children(editing.seen)}
          </Form>
        </Dialog>
      )}
    </>
  );
}
