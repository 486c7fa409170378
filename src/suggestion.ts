import { closest } from 'fastest-levenshtein';

/** The known name that is most like this one, if there is any. */
export function nearest(name: string, known: Iterable<string>): string | undefined {
  const choices = [...known];
  const folded = choices.map((choice) => choice.toLowerCase());
  return choices[folded.indexOf(closest(name.toLowerCase(), folded))];
}

/** ` Did you mean x?`, to follow a sentence about an unknown name. Empty when there is nothing to choose from. */
export function suggestion(name: string, known: Iterable<string>): string {
  const meant = nearest(name, known);
  return meant === undefined ? '' : ` Did you mean ${meant}?`;
}
