/** What is wrong with a database's URL, if anything is. */
export function faultOfUrl(url: string): string | undefined {
  if (!/^postgres(ql)?:\/\//.test(url)) return 'the URL must begin with postgres://';
  // Such a password ends the URL's authority early, and its parts would be shown as the host and the database.
  if (/^\w+:\/\/[^/?#@]*:[^/?#@]*[/?#][^=]*@/.test(url))
    return 'a "/", "?" or "#" in the password must be percent-encoded';
  return undefined;
}

/** Where a database is, without credentials. */
export function describeUrl(url: string): string {
  if (!URL.canParse(url) || faultOfUrl(url)) return 'the database';
  const { host, pathname } = new URL(url);
  return `PostgreSQL at ${host}${pathname}`;
}
