/** What someone probably meant to type. */

/** Edits that turn one word into the other, where swapping two neighbours counts as one. */
function distance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, n) => n)];
  for (let i = 1; i <= a.length; i++) {
    const [above, row] = [rows[i - 1]!, [i]];
    for (let j = 1; j <= b.length; j++) {
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      const replace = above[j - 1]! + (a[i - 1] === b[j - 1] ? 0 : 1);
      row.push(
        Math.min(above[j]! + 1, row[j - 1]! + 1, replace, swapped ? rows[i - 2]![j - 2]! + 1 : Infinity),
      );
    }
    rows.push(row);
  }
  return rows[a.length]![b.length]!;
}

function folded(word: string): string {
  return word
    .slice(0, 64)
    .toLowerCase()
    .replace(/[-_\s]/g, '');
}

/** The candidate that is a slip of the finger away, or else one that contains the word or is part of it. */
export function nearest(word: string, candidates: readonly string[]): string | undefined {
  const typed = folded(word);
  const [closest] = candidates
    .map((candidate) => ({ candidate, edits: distance(typed, folded(candidate)) }))
    .toSorted((a, b) => a.edits - b.edits);
  if (closest && closest.edits <= Math.max(1, typed.length / 3)) return closest.candidate;
  if (typed.length < 3) return undefined;
  return candidates.find(
    (candidate) => typed.includes(folded(candidate)) || folded(candidate).includes(typed),
  );
}

/** Such as `a, b or c`. */
export function alternatives(words: readonly string[]): string {
  return words.length < 2 ? words.join('') : `${words.slice(0, -1).join(', ')} or ${words.at(-1)}`;
}

export function suggestion(word: string, candidates: readonly string[]): string {
  const guess = nearest(word, candidates);
  return guess === undefined ? `Use ${alternatives(candidates)}.` : `Did you mean "${guess}"?`;
}
