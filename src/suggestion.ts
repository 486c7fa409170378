import { closest } from 'fastest-levenshtein';

/** ` Did you mean x?`, to follow a sentence about an unknown name. Empty when there is nothing to choose from. */
export function suggestion(name: string, known: Iterable<string>): string {
  const choices = [...known];
  if (choices.length === 0) return '';
  const folded = choices.map((choice) => choice.toLowerCase());
  return ` Did you mean ${choices[folded.indexOf(closest(name.toLowerCase(), folded))]}?`;
}
