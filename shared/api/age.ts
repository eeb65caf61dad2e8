/** The two largest units, such as `3h07m`. */
export function age(since: string): string {
  const seconds = Math.max(0, Math.floor((Date.now() - Date.parse(since)) / 1000));
  const pair = (large: number, unit: string, small: number, subunit: string): string =>
    `${Math.floor(large)}${unit}${String(Math.floor(small)).padStart(2, '0')}${subunit}`;
  if (seconds < 60) return `${seconds}s`;
  if (seconds < 3600) return pair(seconds / 60, 'm', seconds % 60, 's');
  if (seconds < 86_400) return pair(seconds / 3600, 'h', (seconds / 60) % 60, 'm');
  return pair(seconds / 86_400, 'd', (seconds / 3600) % 24, 'h');
}
