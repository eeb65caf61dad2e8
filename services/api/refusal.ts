export const STATUS = {
  ok: 200,
  badRequest: 400,
  unauthorized: 401,
  forbidden: 403,
  notFound: 404,
  conflict: 409,
  tooLarge: 413,
  notJson: 415,
  internalError: 500,
  unavailable: 503,
} as const;

export const MAX_BODY_BYTES = 64 * 1024;

/** Why a request is not served. The client gets the status, and the message as `{ "error": ... }`. */
export class Refusal extends Error {
  readonly status: number;

  constructor(status: keyof typeof STATUS, message: string) {
    super(message);
    this.status = STATUS[status];
  }
}

export function bodyTooLarge(): Refusal {
  return new Refusal('tooLarge', `The request body is over the limit of ${MAX_BODY_BYTES / 1024} KiB.`);
}
