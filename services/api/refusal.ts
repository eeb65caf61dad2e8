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
export const DIFF_PATH = '/v1/config/diff';
/** A configuration brings its prefix sets along. */
const MAX_DIFF_BYTES = 128 * 1024 * 1024;

export function maxBodyBytes(url: string | undefined): number {
  return url === DIFF_PATH ? MAX_DIFF_BYTES : MAX_BODY_BYTES;
}

/** Why a request is not served. The client gets the status, and the message as `{ "error": ... }`. */
export class Refusal extends Error {
  readonly status: number;

  constructor(status: keyof typeof STATUS, message: string) {
    super(message);
    this.status = STATUS[status];
  }
}

export function bodyTooLarge(url: string | undefined): Refusal {
  return new Refusal('tooLarge', `The request body is over the limit of ${maxBodyBytes(url) / 1024} KiB.`);
}

export function unreadableBody(): Refusal {
  return new Refusal('badRequest', 'The request cannot be read. Send JSON as the body.');
}
