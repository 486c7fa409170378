const WIDTH = 30;
const REDRAW_MS = 100;

/** On standard error. A terminal has one line that is drawn over; a log gets a line for each tenth. */
export class ProgressBar {
  private done = 0;
  private tenths = 0;
  private drawnAt = 0;

  constructor(
    private readonly label: string,
    private readonly total: number,
  ) {}

  tick(): void {
    const share = ++this.done / this.total;
    const tenths = Math.floor(share * 10);
    const { isTTY } = process.stderr;
    if (tenths === this.tenths && (!isTTY || Date.now() - this.drawnAt < REDRAW_MS)) return;
    [this.tenths, this.drawnAt] = [tenths, Date.now()];
    const line = `${this.label} [${'#'.repeat(Math.floor(share * WIDTH)).padEnd(WIDTH, '-')}] ${this.done}/${this.total}`;
    process.stderr.write(isTTY ? `\r${line}${share === 1 ? '\n' : ''}` : `${line}\n`);
  }
}
