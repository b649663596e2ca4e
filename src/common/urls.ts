/** A URL for a message: without its user, password and query, where secrets are kept. It need not be a valid one. */
export function withoutSecrets(url: string | URL): string {
  return String(url)
    .replace(/^([a-z][a-z\d+.-]*:\/\/)?.*@/is, '$1')
    .replace(/[?#].*/s, '');
}
