/** Removes GraphQL's "Did you mean …?", which would reveal the schema even with introspection off. */
export function withoutSuggestions(message: string): string {
  return message.replace(/ Did you mean (?:[^?"]|"[^"]*")*\?/g, '');
}
