export const ROTATION_WORKFLOW = 'keyRotation';

export type RotationResult = { masterKey: string; rewrapped: number } | { skipped: string };

export interface KeysActivities {
  rotateKeys(): Promise<RotationResult>;
}
