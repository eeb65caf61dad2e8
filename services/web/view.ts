export interface View {
  readonly element: HTMLElement;
  /** Fetches and shows the latest state. Returns the actors that did not answer. */
  refresh(): Promise<readonly string[]>;
}

/** The parameters are those of the address, as in `#routes?target=192.0.2.1`. */
export type MakeView = (parameters: URLSearchParams) => View;

export function linkTo(view: string, parameters: Record<string, string>): string {
  return `#${view}?${new URLSearchParams(parameters).toString()}`;
}
