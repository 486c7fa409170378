import { defineSignal } from '@temporalio/workflow';

export const DELIVERY_WORKFLOW = 'webhookDelivery';

/** An OpenDSR status, for one of a request's callback URLs. */
export interface CallbackParcel {
  request: string;
  status: string;
  place: number;
}

/** Only ids: the URL, the secret and the body stay in the ledger. */
export type Parcel = { delivery: string } | CallbackParcel;

export interface Tried {
  /** Delivered, or not to be tried again. */
  over: boolean;
  status?: number;
  fault?: string;
  retryAfterMs?: number;
}

export interface WebhookActivities {
  attemptDelivery(parcel: Parcel, isLast: boolean): Promise<Tried>;
}

export const retryNowSignal = defineSignal('retryNow');
