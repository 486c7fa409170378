import { type ReactNode, useId, useLayoutEffect, useRef, useState } from 'react';
import { createPortal } from 'react-dom';
import { Button, type ButtonKind } from './button.js';
import { Form, type Values } from './form.js';

interface Props {
  title: string;
  lead?: ReactNode;
  onClose(): void;
  children?: ReactNode;
}

/** The browser's own modal, which holds the focus, closes on Escape and gives the focus back. */
export function Dialog({ title, lead, onClose, children }: Props): ReactNode {
  const id = useId();
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => {
    const element = dialog.current;
    element?.showModal();
    return () => element?.close();
  }, []);
  return createPortal(
    <dialog ref={dialog} aria-labelledby={id} onClose={(event) => event.target === dialog.current && onClose()}>
      <div className="stack">
        <div className="stack tight">
          <h2 id={id}>{title}</h2>
          {lead && <p className="muted">{lead}</p>}
        </div>
        {children}
      </div>
    </dialog>,
    document.body,
  );
}

interface FormButtonProps extends Omit<Props, 'onClose'> {
  label: ReactNode;
  kind?: ButtonKind;
  action: string;
  danger?: boolean;
  submit(values: Values): Promise<unknown>;
}

/** A button that opens a form, which closes once it is taken. */
export function FormButton({ label, kind, title, lead, action, danger, submit, children }: FormButtonProps): ReactNode {
  const [open, setOpen] = useState(false);
  const close = (): void => setOpen(false);
  return (
    <>
      <Button kind={kind} onClick={() => setOpen(true)}>
        {label}
      </Button>
      {open && (
        <Dialog title={title} lead={lead} onClose={close}>
          <Form
            action={action}
            kind={danger ? 'danger' : 'primary'}
            submit={(values) => submit(values).then(close)}
            onCancel={close}
          >
            {children}
          </Form>
        </Dialog>
      )}
    </>
  );
}
