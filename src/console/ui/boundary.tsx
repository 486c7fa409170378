import { Component, type ReactNode } from 'react';
import { Button } from './button.js';
import { Page } from './page.js';

/** Without it, a fault in drawing a page leaves a blank screen. */
export class Boundary extends Component<{ children: ReactNode }, { failed: boolean }> {
  override state = { failed: false };

  static getDerivedStateFromError(): { failed: boolean } {
    return { failed: true };
  }

  override render(): ReactNode {
    if (!this.state.failed) return this.props.children;
    return (
      <Page
        title="This page could not be shown"
        lead="Requests carry on as usual. If Efface has just been upgraded, reloading will mend it."
        actions={<Button onClick={() => location.reload()}>Reload</Button>}
      />
    );
  }
}
