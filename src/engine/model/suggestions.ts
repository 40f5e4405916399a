/** Without GraphQL's "Did you mean …?", which gives a schema away that introspection hides. */
export function withoutSuggestions(message: string): string {
  return message.replace(/ Did you mean (?:[^?"]|"[^"]*")*\?/g, '');
}
