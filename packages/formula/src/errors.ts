/** A mistake in the data, the formula or the options. `code` is stable; the message names the cause and the remedy. */
export class InputError extends Error {
  override readonly name = "InputError";

  constructor(
    readonly code: string,
    message: string,
    /** The option at fault, where there is one. */
    readonly option?: string,
  ) {
    super(message);
  }
}

/** User text for a message: quoted, and cut short. */
export function quote(text: string): string {
  return `"${text.length > 60 ? `${text.slice(0, 57)}...` : text}"`;
}

/** The first few items, and how many more there are. */
export function listSome(items: readonly (string | number)[], most: number = 8): string {
  const shown = items.slice(0, most).join(", ");
  return items.length > most ? `${shown} and ${items.length - most} more` : shown;
}

/** " Did you mean ...?" for the nearest candidate, or "" where none is near. */
export function didYouMean(
  word: string,
  candidates: readonly string[],
  show: (name: string) => string = quote,
): string {
  let best = "";
  let least = Math.min(3, Math.floor(word.length / 3) + 1) + 1;
  for (const candidate of candidates) {
    if (Math.abs(candidate.length - word.length) >= least || word.length > 200) continue;
    const distance = editDistance(word.toLowerCase(), candidate.toLowerCase());
    if (distance < least && distance < Math.max(word.length, 1)) [best, least] = [candidate, distance];
  }
  return best && ` Did you mean ${show(best)}?`;
}

function editDistance(a: string, b: string): number {
  let previous = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 0; i < a.length; i++) {
    const current = [i + 1];
    for (let j = 0; j < b.length; j++) {
      current.push(Math.min(previous[j + 1] + 1, current[j] + 1, previous[j] + (a[i] === b[j] ? 0 : 1)));
    }
    previous = current;
  }
  return previous[b.length];
}

export function shorten(text: string, most: number): string {
  return text.length > most ? `${text.slice(0, most - 1)}…` : text;
}
