import type { Eraser } from '../job.js';

export const backupEraser: Eraser | undefined = undefined;
